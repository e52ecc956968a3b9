import Veridic.Soundness
import Veridic.Testing

import Veridic.Soundness

"""The built-in checker, and the bridge to VeriPB. It shares no code with solver or trimmer."""

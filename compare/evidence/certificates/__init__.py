"""States a verdict as a certificate, has its proof found, and asks the kernel to accept it."""

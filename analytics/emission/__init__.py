"""Who causes each harmonic, and how much distortion power a customer draws."""

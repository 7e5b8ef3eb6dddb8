"""The notch factor against roughness, and ultrasonic against optical roughness."""

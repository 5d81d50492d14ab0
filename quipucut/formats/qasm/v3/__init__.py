"""OpenQASM 3, through an interpreter of its classical part."""

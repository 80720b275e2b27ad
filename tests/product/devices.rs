//! Devices, as far as that needs no USB.

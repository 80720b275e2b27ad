"""Emulated USB devices. They were written from drivers and fact sheets, not from hardware."""

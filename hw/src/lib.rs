//! Radio hardware: the RTL-SDR dongle, the CC1101 on an FTDI adapter, and models that stand in for them.

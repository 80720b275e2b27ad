"""As much of a CC1101 as hears one mode T frame again and again."""

THREE_OF_SIX = (0x16, 0x0D, 0x0E, 0x0B, 0x1C, 0x19, 0x1A, 0x13, 0x2C, 0x25, 0x26, 0x23, 0x34, 0x31, 0x32, 0x29)
TELEGRAM = bytes.fromhex("294468502300207172f0a0009f21000000a07d2202000100000000000000000000000400030203020000")
IDLE, RX = 0x01, 0x0D


def on_air(telegram):
    """Format A with its CRCs, in 3-of-6 code, as the bytes after the sync word."""
    frame = b""
    for block in [telegram[:10]] + [telegram[n : n + 16] for n in range(10, len(telegram), 16)]:
        crc = 0
        for byte in block:
            crc ^= byte << 8
            for _ in range(8):
                crc = crc << 1 ^ (0x13D65 if crc & 0x8000 else 0)
        frame += block + (crc ^ 0xFFFF).to_bytes(2, "big")
    chips = "".join(f"{THREE_OF_SIX[byte >> 4]:06b}{THREE_OF_SIX[byte & 15]:06b}" for byte in frame) + "0101"
    return bytes(int(chips[n : n + 8], 2) for n in range(0, len(chips) - 7, 8))


class Cc1101:
    def __init__(self):
        self.frame, self.next_frame, self.header = on_air(TELEGRAM), 0, None
        self.meter_hz = 868.95e6
        self.reset()

    def reset(self):
        self.registers, self.state, self.synced, self.taken, self.waiting = bytearray(0x2F), IDLE, None, 0, 0

    def carrier(self):
        return int.from_bytes(self.registers[0x0D:0x10], "big") * 26e6 / 65536

    def run(self, now):
        if self.state != RX:
            return
        tuned = abs(self.carrier() - self.meter_hz) < 50e3 and self.registers[4:6] == b"\x54\x3d"
        if self.synced is None and tuned and now >= self.next_frame:
            self.synced, self.taken, self.next_frame = now, 0, now + 0.25
        if self.synced is not None:
            # The air waits for the guest, which is slow, so the FIFO never overflows.
            self.waiting = min(max(0, int((now - self.synced) / 80e-6) - self.taken), 48)

    def strobe(self, code):
        if code == 0x30:
            self.reset()
        elif code == 0x33:
            self.registers[0x25] = 0x17
        elif code == 0x34 and self.state == IDLE:
            self.state = RX
        elif code == 0x36:
            self.state, self.synced = IDLE, None
        elif code == 0x3A and self.state != RX:
            self.state, self.synced, self.waiting = IDLE, None, 0

    def exchange(self, byte):
        status = {IDLE: 0, RX: 0x10}[self.state] | min(self.waiting, 15)
        header, self.header = self.header, None
        if header is None:
            if 0x30 <= byte & 0x7F <= 0x3D:
                self.strobe(byte & 0x7F)
            else:
                self.header = byte
            return status
        address = header & 0x3F
        if header & 0x40 and (address < 0x2E or address == 0x3F):
            self.header = header + (address != 0x3F)
        if address < 0x2F:
            if header & 0x80:
                return self.registers[address]
            self.registers[address] = byte
            return status
        if address == 0x3F:
            self.taken, self.waiting = self.taken + 1, max(self.waiting - 1, 0)
            return self.frame[self.taken - 1] if self.taken <= len(self.frame) else 0x55
        return {0x31: 0x14, 0x33: 4, 0x34: 20, 0x35: self.state, 0x3B: self.waiting}.get(address, 0)

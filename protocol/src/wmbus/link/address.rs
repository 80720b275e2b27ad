//! Who a device is: the M-field and the A-field.

/// A device's identity. Only all four fields together are unique.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address {
    /// Eight BCD digits. Printed as hex, so that the digits above 9 that some meters use survive.
    pub id: u32,
    /// Three five-bit letters.
    pub manufacturer: u16,
    /// The maker's number for the device's generation.
    pub version: u8,
    /// What the device measures.
    pub device_type: u8,
}

impl Address {
    /// Reads the eight bytes in the order of the link header: manufacturer, id, version, type.
    #[doc(hidden)]
    pub fn from_bytes([m0, m1, i0, i1, i2, i3, version, device_type]: [u8; 8]) -> Self {
        Self {
            id: u32::from_le_bytes([i0, i1, i2, i3]),
            manufacturer: u16::from_le_bytes([m0, m1]),
            version,
            device_type,
        }
    }

    /// Reads the eight bytes in the order of the long transport header, which starts with the id.
    pub(crate) fn from_long_header([i0, i1, i2, i3, m0, m1, version, device_type]: [u8; 8]) -> Self {
        Self::from_bytes([m0, m1, i0, i1, i2, i3, version, device_type])
    }

    /// The inverse of [`Self::from_bytes`].
    pub(crate) fn to_bytes(self) -> [u8; 8] {
        let ([m0, m1], [i0, i1, i2, i3]) = (self.manufacturer.to_le_bytes(), self.id.to_le_bytes());
        [m0, m1, i0, i1, i2, i3, self.version, self.device_type]
    }

    /// The id as it is printed on the meter.
    pub fn id_text(self) -> String {
        format!("{:08x}", self.id)
    }

    /// The manufacturer's three letters, with `?` for a code that is no letter.
    pub fn manufacturer_text(self) -> String {
        self.letters().map(char::from).iter().collect()
    }

    /// Whether the manufacturer's code is three letters, as that of every M-Bus device should be.
    #[doc(hidden)]
    pub fn has_maker(self) -> bool {
        !self.letters().contains(&b'?')
    }

    pub(crate) fn is_made_by(self, letters: &str) -> bool {
        self.letters() == letters.as_bytes()
    }

    fn letters(self) -> [u8; 3] {
        [10, 5, 0].map(|shift| match (self.manufacturer >> shift) as u8 & 31 {
            code @ 1..=26 => b'@' + code,
            _ => b'?',
        })
    }

    /// Version and device type, which tell a maker's products apart.
    pub(crate) fn model(self) -> (u8, u8) {
        (self.version, self.device_type)
    }

    pub(crate) fn measures_water(self) -> bool {
        matches!(self.device_type, 0x06 | 0x07 | 0x15..=0x17)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_and_writes_the_link_order() {
        let bytes = [0x93, 0x15, 0x78, 0x56, 0x34, 0x02, 0x33, 0x03];
        let address = Address::from_bytes(bytes);
        assert_eq!((address.manufacturer_text().as_str(), address.id_text().as_str()), ("ELS", "02345678"));
        assert_eq!(address.to_bytes(), bytes);
    }

    #[test]
    fn a_code_that_is_no_letter_stays_printable() {
        assert_eq!(Address::from_bytes([0x46, 0x70, 0, 0, 0, 0, 0, 0]).manufacturer_text(), "?BF");
    }
}

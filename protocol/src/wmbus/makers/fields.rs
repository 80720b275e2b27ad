//! Reading a layout's fields by their offsets, as descriptions of layouts give them.

use crate::wmbus::records::Date;

/// A result, or why the layout gives none.
pub(super) type Checked<T> = Result<T, &'static str>;

const CUT_OFF: &str = "the telegram is too short for it";

/// Passes if `condition` holds.
pub(super) fn check(condition: bool, otherwise: &'static str) -> Checked<()> {
    if condition { Ok(()) } else { Err(otherwise) }
}

/// Untrusted bytes. Numbers are little-endian.
#[derive(Clone, Copy)]
pub(in crate::wmbus) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    /// The CI-field, if these are a whole telegram's bytes.
    pub(super) fn ci(self) -> Option<u8> {
        self.u8(10).ok()
    }

    pub(super) fn bytes(self, offset: usize, len: usize) -> Checked<&'a [u8]> {
        self.0.get(offset..offset + len).ok_or(CUT_OFF)
    }

    pub(super) fn rest(self, offset: usize) -> Checked<&'a [u8]> {
        self.0.get(offset..).ok_or(CUT_OFF)
    }

    pub(super) fn array<const N: usize>(self, offset: usize) -> Checked<[u8; N]> {
        self.rest(offset)?.first_chunk().copied().ok_or(CUT_OFF)
    }

    pub(super) fn u8(self, offset: usize) -> Checked<u8> {
        self.array(offset).map(u8::from_le_bytes)
    }

    pub(super) fn u16(self, offset: usize) -> Checked<u16> {
        self.array(offset).map(u16::from_le_bytes)
    }

    pub(super) fn u24(self, offset: usize) -> Checked<u32> {
        self.array(offset).map(|[low, middle, high]| u32::from_le_bytes([low, middle, high, 0]))
    }

    pub(super) fn u32(self, offset: usize) -> Checked<u32> {
        self.array(offset).map(u32::from_le_bytes)
    }

    /// `None` for the most negative number, which means "no value".
    pub(super) fn i16(self, offset: usize) -> Checked<Option<i16>> {
        Ok(Some(i16::from_le_bytes(self.array(offset)?)).filter(|&number| number != i16::MIN))
    }

    /// Up to eight decimal digits, two to a byte.
    pub(super) fn bcd(self, offset: usize, len: usize) -> Checked<u32> {
        let mut digits = self.bytes(offset, len)?.iter().rev().flat_map(|byte| [byte >> 4, byte & 0x0F]);
        digits
            .try_fold(0, |number, digit| (digit < 10).then(|| 10 * number + u32::from(digit)))
            .ok_or("a value's digits are not decimal")
    }

    /// A date of the standard's type G.
    pub(super) fn date(self, offset: usize) -> Checked<Option<Date>> {
        self.array(offset).map(|[low, high]| Date::unpack(low, high))
    }

    /// A date with the day in bits 4 to 0, the month in 8 to 5, and the year above them.
    pub(super) fn packed_date(self, offset: usize) -> Checked<Option<Date>> {
        self.u16(offset).map(|bits| Date::new(2000 + (bits >> 9), (bits >> 5 & 15) as u8, (bits & 31) as u8))
    }

    /// A date from the offsets of its year, month and day, each one byte of BCD.
    pub(super) fn bcd_date(self, offsets: [usize; 3]) -> Option<Date> {
        let [year, month, day] = offsets.map(|offset| self.bcd(offset, 1).ok());
        Date::new(2000 + year? as u16, month? as u8, day? as u8)
    }
}

//! Bluetooth Low Energy's legacy advertising packets (Core Specification, volume 6, part B).
//!
//! Every field goes on the air lowest bit first.

use crate::bits::{bits_of, pack};

#[doc(hidden)]
pub const CHIP_RATE: f64 = 1e6;
/// A modulation index of 0.5.
#[doc(hidden)]
pub const DEVIATION_HZ: f64 = 250e3;
#[doc(hidden)]
pub const ACCESS_ADDRESS: u32 = 0x8E89_BED6;
/// The advertising channels and their carriers.
#[doc(hidden)]
pub const CHANNELS: [(u8, f64); 3] = [(37, 2402e6), (38, 2426e6), (39, 2480e6)];

const HEADER_LEN: usize = 2;
const ADDRESS_LEN: usize = 6;
const MAX_DATA_LEN: usize = 31;
const CRC_LEN: usize = 3;
static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_24_BLE);

/// Types of packet, and the header's flag for a random address.
const ADV_IND: u8 = 0;
const ADV_NONCONN_IND: u8 = 2;
const SCAN_RSP: u8 = 4;
const ADV_SCAN_IND: u8 = 6;
const RANDOM_ADDRESS: u8 = 0x40;
/// Types of advertising data.
const SHORT_NAME: u8 = 0x08;
const COMPLETE_NAME: u8 = 0x09;
/// The flags that say "not classic Bluetooth".
const FLAGS: [u8; 3] = [2, 0x01, 0x04];

/// An advertising packet whose CRC passed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet {
    /// 37, 38 or 39.
    pub channel: u8,
    /// Header and payload, without whitening or CRC.
    pub pdu: Vec<u8>,
}

/// Why bits gave no packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Error {
    NoPacket,
    Crc,
}

/// Advertising data that does not fit a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("that makes {0} bytes of advertising data, and a packet holds {MAX_DATA_LEN}: a name may have 29")]
#[doc(hidden)]
pub struct TooLong(usize);

impl Packet {
    /// `None` unless the header is that of a legacy packet of this length.
    #[doc(hidden)]
    pub fn new(channel: u8, pdu: Vec<u8>) -> Option<Self> {
        let is_valid = CHANNELS.iter().any(|known| known.0 == channel) && announced_len(&pdu) == Some(pdu.len());
        is_valid.then_some(Self { channel, pdu })
    }

    /// An ADV_NONCONN_IND from a random `address`, written highest byte first.
    #[doc(hidden)]
    pub fn beacon(channel: u8, mut address: [u8; ADDRESS_LEN], data: &[u8]) -> Result<Self, TooLong> {
        if data.len() > MAX_DATA_LEN {
            return Err(TooLong(data.len()));
        }
        address.reverse();
        let header = [ADV_NONCONN_IND | RANDOM_ADDRESS, (ADDRESS_LEN + data.len()) as u8];
        Ok(Self { channel, pdu: [&header[..], &address, data].concat() })
    }

    /// The sender's address, as it is usually written.
    pub fn address(&self) -> String {
        let bytes = self.pdu.iter().skip(HEADER_LEN).take(ADDRESS_LEN).rev();
        bytes.map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(":")
    }

    /// The name that the sender gives itself, which may hold any character.
    pub fn name(&self) -> Option<String> {
        let has_data = matches!(self.pdu.first()? & 15, ADV_IND | ADV_NONCONN_IND | SCAN_RSP | ADV_SCAN_IND);
        let mut data = self.pdu.get(HEADER_LEN + ADDRESS_LEN..).filter(|_| has_data)?;
        loop {
            let len = usize::from(*data.split_off_first()?);
            if let (&(SHORT_NAME | COMPLETE_NAME), name) = data.split_off(..len)?.split_first()? {
                return Some(String::from_utf8_lossy(name).trim_end_matches('\0').to_owned());
            }
        }
    }

    /// Access address, PDU and CRC, before whitening.
    #[doc(hidden)]
    pub fn link_layer_bytes(&self) -> Vec<u8> {
        [&ACCESS_ADDRESS.to_le_bytes()[..], &self.pdu, &CRC.checksum(&self.pdu).to_le_bytes()[..CRC_LEN]].concat()
    }

    /// The bits after the access address.
    #[doc(hidden)]
    pub fn whitened_bits(&self) -> Vec<bool> {
        let bytes = self.link_layer_bytes();
        bits_on_air(&bytes[4..]).zip(whitening(self.channel)).map(|(bit, mask)| bit != mask).collect()
    }
}

/// Advertising data that holds `name`, and the flags if there is room for them.
#[doc(hidden)]
pub fn data_for_name(name: &str) -> Vec<u8> {
    let field = [&[(name.len() + 1) as u8, COMPLETE_NAME], name.as_bytes()].concat();
    if FLAGS.len() + field.len() <= MAX_DATA_LEN { [&FLAGS[..], &field].concat() } else { field }
}

/// The bits of the access address.
#[doc(hidden)]
pub fn sync_word() -> Vec<bool> {
    bits_on_air(&ACCESS_ADDRESS.to_le_bytes()).collect()
}

/// Decodes the packet whose access address has just ended.
#[doc(hidden)]
pub fn decode(channel: u8, bits: impl Iterator<Item = bool>) -> Result<Packet, Error> {
    let mut bits = bits.zip(whitening(channel)).map(|(bit, mask)| bit != mask);
    let mut pull = |len: usize| pack(bits.by_ref().take(8 * len)).into_iter().map(u8::reverse_bits);
    let mut pdu: Vec<u8> = pull(HEADER_LEN).collect();
    pdu.extend(pull(announced_len(&pdu).ok_or(Error::NoPacket)? - HEADER_LEN));
    let passes = pull(CRC_LEN).eq(CRC.checksum(&pdu).to_le_bytes().into_iter().take(CRC_LEN));
    Packet::new(channel, pdu).filter(|_| passes).ok_or(Error::Crc)
}

/// The length of a legacy PDU that starts with these bytes.
fn announced_len(pdu: &[u8]) -> Option<usize> {
    let (kind, len) = (pdu.first()? & 15, usize::from(*pdu.get(1)? & 0x3F));
    (kind <= ADV_SCAN_IND && (ADDRESS_LEN..=ADDRESS_LEN + MAX_DATA_LEN).contains(&len)).then_some(HEADER_LEN + len)
}

fn bits_on_air(bytes: &[u8]) -> impl Iterator<Item = bool> {
    bytes.iter().flat_map(|byte| bits_of(byte.reverse_bits().into(), 8))
}

/// The sequence of x⁷ + x⁴ + 1, started from the channel's number.
fn whitening(channel: u8) -> impl Iterator<Item = bool> {
    let step = |register: &u8| Some((register >> 1) ^ ((register & 1) * 0x44));
    std::iter::successors(Some(0x40 | channel), step).map(|register| register & 1 == 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn beacon(channel: u8, name: &str) -> Result<Packet, TooLong> {
        Packet::beacon(channel, [0xC1, 2, 3, 4, 5, 6], &data_for_name(name))
    }

    #[test]
    fn a_beacon_reads_back_on_its_own_channel_only() {
        let packet = beacon(38, "Zähler").unwrap();
        assert_eq!((packet.address().as_str(), packet.name().as_deref()), ("c1:02:03:04:05:06", Some("Zähler")));
        assert_eq!(decode(38, packet.whitened_bits().into_iter()), Ok(packet.clone()));
        assert!(decode(37, packet.whitened_bits().into_iter().cycle()).is_err());
    }

    #[test]
    fn the_longest_name_fits_and_one_more_byte_is_refused() {
        assert_eq!(beacon(37, &"x".repeat(29)).unwrap().name().unwrap().len(), 29);
        assert_eq!(beacon(37, &"x".repeat(30)), Err(TooLong(32)));
        assert_eq!(beacon(37, &"x".repeat(300)), Err(TooLong(302)));
    }

    #[test]
    fn no_advertising_data_causes_a_panic() {
        let mut rng = fastrand::Rng::with_seed(1);
        let named = (0..20_000).filter_map(|_| {
            let data: Vec<u8> = (0..rng.usize(..32)).map(|_| rng.u8(..12)).collect();
            Packet::beacon(37, [0; 6], &data).unwrap().name()
        });
        assert!(named.count() > 1000);
    }
}

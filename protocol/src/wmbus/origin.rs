//! Whose telegram it is and by which way it came, as far as that can be told without a key.

use std::borrow::Cow;

use super::cursor::Cursor;
use super::link::{Address, Telegram};
use super::makers::{self, Relay};
use super::{afl, ell, transport};

/// What kind of frame a telegram is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// What a meter, or its radio adapter, has to say.
    FromMeter,
    /// A request or a command, with the meter that it names.
    ToMeter(Option<Address>),
    /// What the nodes of a maker's radio network say to each other.
    BetweenNodes,
    /// Home automation, which shares mode S's channel and the shape of its first block.
    Knx,
}

impl Role {
    /// The name of the device type of whoever sent such a frame from `sender`.
    pub fn device_type_text(self, sender: Address) -> Cow<'static, str> {
        match self {
            Self::BetweenNodes => "network_node".into(),
            Self::Knx => "knx_rf".into(),
            Self::FromMeter | Self::ToMeter(_) => sender.device_type_text(),
        }
    }
}

/// A telegram with the wrappers of any relays taken off.
pub struct Origin<'a> {
    pub(super) telegram: Cow<'a, Telegram>,
    /// The link address, read as its maker means it.
    pub sender: Address,
    /// What kind of frame it is.
    pub role: Role,
}

impl<'a> Origin<'a> {
    /// No content makes it panic.
    pub fn of(telegram: &'a Telegram) -> Self {
        let mut telegram = Cow::Borrowed(telegram);
        // Each wrapper holds less than itself, so this ends.
        let role = loop {
            match makers::of(telegram.sender()).relay(&telegram) {
                Some(Relay::Of(inner)) => telegram = Cow::Owned(inner),
                Some(Relay::Own) => break Role::BetweenNodes,
                None if telegram.is_knx() => break Role::Knx,
                None => break Headers::of(&telegram).role(&telegram),
            }
        };
        let sender = makers::of(telegram.sender()).meter(&telegram).unwrap_or(telegram.sender());
        Self { telegram, sender, role }
    }

    /// Whether this is a repeater's copy.
    pub fn is_repeated(&self) -> bool {
        matches!(self.telegram, Cow::Owned(_)) || self.role != Role::Knx && Headers::of(&self.telegram).has_hopped()
    }

    /// The telegram without what repeaters change in it, so that a copy equals its original.
    pub fn into_canonical(self) -> Cow<'a, [u8]> {
        let marks = (self.role != Role::Knx).then(|| Headers::of(&self.telegram).repeater_marks());
        let mut bytes = match self.telegram {
            Cow::Borrowed(telegram) => Cow::Borrowed(telegram.bytes()),
            Cow::Owned(telegram) => Cow::Owned(telegram.bytes().to_vec()),
        };
        // Some makers set the spare top bit of their code on a direct telegram, and lose it in a wrapper.
        for (offset, mask) in marks.into_iter().flatten().flatten().chain([(3, 0x80)]) {
            if bytes[offset] & mask != 0 {
                bytes.to_mut()[offset] &= !mask;
            }
        }
        bytes
    }
}

/// The headers that stand in the clear.
#[derive(Default)]
struct Headers {
    ell: Option<ell::Header>,
    /// With the offset at which it ends.
    transport: Option<(transport::Header, usize)>,
}

impl Headers {
    fn of(telegram: &Telegram) -> Self {
        let mut bytes = Cursor(telegram.payload());
        let Ok(ell) = ell::Header::parse(&mut bytes) else { return Self::default() };
        let is_in_clear = ell.is_none_or(|ell| ell.session_number.is_none())
            && afl::Header::parse(&mut bytes).is_ok_and(|afl| afl.is_none_or(|afl| afl.fragment <= 1));
        let transport = is_in_clear.then(|| transport::Header::parse(&mut bytes).ok()).flatten();
        Self { ell, transport: transport.map(|header| (header, telegram.bytes().len() - bytes.0.len())) }
    }

    fn role(&self, telegram: &Telegram) -> Role {
        let transport = self.transport.map(|(header, _)| header);
        if telegram.is_to_meter() || transport.is_some_and(|header| header.is_to_meter()) {
            Role::ToMeter(transport.and_then(|header| header.meter).or(self.ell.and_then(|ell| ell.receiver)))
        } else {
            Role::FromMeter
        }
    }

    fn has_hopped(&self) -> bool {
        self.ell.is_some_and(|ell| ell.has_hopped())
            || self.transport.is_some_and(|(header, _)| header.session.is_some_and(|session| session.has_hopped()))
    }

    /// The offsets and masks of the bits that a repeater sets.
    fn repeater_marks(&self) -> [Option<(usize, u8)>; 2] {
        let in_configuration =
            |(header, end): (transport::Header, usize)| Some((end - 2, header.session?.repeater_bits()));
        [self.ell.map(|_| (ell::CONTROL_OFFSET, ell::CHANGED_IN_TRANSIT)), self.transport.and_then(in_configuration)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wmbus::testing::{assert_has, read, telegram};

    const METER: &str = "44 9315 78563412 3307";

    #[test]
    fn a_repeaters_copy_is_marked_and_equals_its_original() {
        let qundis = "0F 44 6532 78563412 2C08 78 0B6E 170500";
        let pairs = [
            (format!("00 {METER} 7A 2A 00 0020 011305"), format!("00 {METER} 7A 2A 00 0320 011305")),
            (format!("00 {METER} 8C 20 2A 78 011305"), format!("00 {METER} 8C 32 2A 78 011305")),
            (
                format!("00 {METER} 8C202A 72 21436587 9315 0107 2A 00 1005"),
                format!("00 {METER} 8C302A 72 21436587 9315 0107 2A 00 1105"),
            ),
            (qundis.into(), format!("00 C4 65B2 11223344 F088 A0 83060001020304 {qundis}")),
            ("00 44 0186 78563412 0408 A0 0102".into(), "00 44 1486 78563412 0408 B6 06 FFFFF545 0186 A0 0102".into()),
        ];
        for (original, copy) in pairs {
            let [original, copy] = [original, copy].map(|hex| telegram(&hex));
            assert_eq!([&original, &copy].map(|telegram| Origin::of(telegram).is_repeated()), [false, true]);
            assert_eq!(Origin::of(&original).into_canonical(), Origin::of(&copy).into_canonical());
        }
    }

    #[test]
    fn mode_7_has_other_bits_where_mode_5_has_the_hop() {
        let mode_7 = telegram(&format!("00 {METER} 7A 2A 00 2107 10"));
        assert!(!Origin::of(&mode_7).is_repeated());
        assert_eq!(Origin::of(&mode_7).into_canonical(), mode_7.bytes());
    }

    #[test]
    fn a_network_node_is_no_meter() {
        let node = "00 C4 65B2 11223344 F088";
        let relayed = read("", &format!("{node} A0 83060001020304 0F 44 6532 78563412 2C08 78 0B6E 170500"));
        assert_has(&relayed, &["heat_cost_allocation: 517 hca"]);
        assert_eq!((relayed.role, &*relayed.meter.id_text()), (Role::FromMeter, "12345678"));
        for rest in ["A2 0102", "A0 83060001020304 10 44 6532 78563412 2C08 78 0B6E 170500"] {
            assert_eq!(read("", &format!("{node} {rest}")).role, Role::BetweenNodes);
        }
    }

    #[test]
    fn frames_to_a_meter_and_knx_give_no_reading() {
        let named = Some(Address { id: 0x8765_4321, manufacturer: 0x1593, version: 1, device_type: 7 });
        let cases = [
            ("00 53 9315 78563412 0131 5B 21436587 9315 0107 2A000000 011305", Role::ToMeter(named)),
            ("00 00 9315 78563412 0131 80 21436587 9315 0107 2A000000", Role::ToMeter(named)),
            ("00 5B 9315 78563412 0131 8E 00 2A 9315 21436587 0107", Role::ToMeter(named)),
            ("00 73 9315 78563412 0131 7A 2A000000 011305", Role::ToMeter(None)),
            ("00 44 FF03 00090164 0194 00 05FF 0002 D0 0081", Role::Knx),
        ];
        for (hex, role) in cases {
            let reading = read("", hex);
            assert_eq!((reading.role, reading.records), (role, vec![]), "{hex}");
        }
    }
}

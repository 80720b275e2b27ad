//! The OMS key exchange: XML in which the transport key wraps a session key, and that each meter's key.
//!
//! The layout is unconfirmed. Unwrapping checks itself, so another layout gives an error and no wrong key.

use aes::Aes128;
use aes::cipher::{BlockCipherDecrypt, KeyInit};
use zeroize::Zeroizing;

use super::delivery::{Device, cipher_value};
use super::error::Fault;
use super::xml;
use crate::wmbus::keys::fields::parse_key;
use crate::wmbus::keys::key::Key;
use crate::wmbus::keys::list::Gathered;

const NO_FIT: Fault =
    Fault::Unusable("the transport key does not open this OMS key exchange, or its layout is unknown");
/// What the first half block unwraps to under the right key.
const CHECK: [u8; 8] = [0xA6; 8];

pub(super) fn read(text: &str, password: Option<&str>, gathered: &mut Gathered) -> Result<(), Fault> {
    let password = password.ok_or(Fault::Locked("an OMS key exchange"))?;
    let not_a_key = Fault::Unusable("the password of an OMS key exchange is its transport key, of 32 hex digits");
    let mut wrapping = parse_key(password).ok().flatten().ok_or(not_a_key)?;
    let (mut device, mut unwrapped, mut has_several) = (Device::default(), None, false);
    xml::elements(text, |name, text| {
        match name {
            "CipherValue" => unwrapped = Some(unwrap(&cipher_value(text)?, &wrapping).ok_or(NO_FIT)?),
            "TransportKey" => wrapping = unwrapped.take().unwrap_or(wrapping.clone()),
            "KeyData" => has_several |= !device.set_key(Ok(Some(unwrapped.take().ok_or(NO_FIT)?))),
            "IdentificationNumber" | "DinAddress" if !device.has_id() => device.set_id(text),
            "Device" if unwrapped.is_some() => return Err(NO_FIT),
            "Device" => device.close(gathered)?,
            _ => {}
        }
        Ok(())
    })?;
    if has_several {
        gathered.warn("of a meter's several keys, the first is taken".into());
    }
    Ok(())
}

/// AES key wrap (RFC 3394) backwards, for a key of two half blocks.
fn unwrap(wrapped: &[u8], wrapping: &Key) -> Option<Key> {
    let (&[mut check, first, second], []) = wrapped.as_chunks::<8>() else { return None };
    let (cipher, mut halves) = (Aes128::new(wrapping.bytes().into()), Zeroizing::new([first, second]));
    for step in (1..=12u8).rev() {
        let half = &mut halves[usize::from(step - 1) % 2];
        check[7] ^= step;
        let mut block = Zeroizing::new(<[u8; 16]>::try_from([check, *half].as_flattened()).ok()?);
        cipher.decrypt_block((&mut *block).into());
        (check, *half) = (*block.first_chunk()?, *block.last_chunk()?);
    }
    (check == CHECK).then_some(Key::new(halves.as_flattened().try_into().ok()?))
}

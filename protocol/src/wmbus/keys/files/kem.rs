//! Kamstrup's key deliveries, KEM and KEM2: XML that is encrypted with AES-128-CBC, inside XML.

use aes::Aes128;
use aes::cipher::{Array, BlockModeDecrypt, KeyIvInit};
use encoding_rs::WINDOWS_1252;
use zeroize::Zeroizing;

use super::delivery::{Device, cipher_value};
use super::error::Fault;
use super::{encoding, xml};
use crate::wmbus::keys::error::Cause;
use crate::wmbus::keys::fields::parse_key;
use crate::wmbus::keys::list::Gathered;

const BLOCK_LEN: usize = 16;

pub(super) fn read(text: &str, password: Option<&str>, gathered: &mut Gathered) -> Result<(), Fault> {
    let password = password.ok_or(Fault::Locked("a Kamstrup KEM file"))?;
    let mut encrypted = Vec::new();
    xml::elements(text, |name, text| {
        if name == "CipherValue" {
            encrypted = cipher_value(text)?;
        }
        Ok(())
    })?;
    if encrypted.is_empty() || !encrypted.len().is_multiple_of(BLOCK_LEN) {
        return Err(Fault::Unusable("its encrypted part is missing or cut off"));
    }
    // Spaces around a password are more often a slip than part of it, and its bytes depend on who typed it.
    let spellings = [password.trim().as_bytes().into(), password.as_bytes().into(), WINDOWS_1252.encode(password).0];
    let plain = spellings.iter().find_map(|password| decrypt(&encrypted, password));
    read_plain(&encoding::decode(&plain.ok_or(Fault::Unusable("the password does not open it"))?), gathered)
}

/// `None` unless the result is XML.
fn decrypt(encrypted: &[u8], password: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
    let mut key = Zeroizing::new([0; BLOCK_LEN]);
    key.iter_mut().zip(password).for_each(|(key, byte)| *key = *byte);
    let mut plain = Zeroizing::new(encrypted.to_vec());
    // The key is its own initialisation vector.
    cbc::Decryptor::<Aes128>::new((&*key).into(), (&*key).into())
        .decrypt_blocks(Array::slice_as_chunks_mut(&mut plain).0);
    let padding = plain.last().copied().filter(|len| (1..=BLOCK_LEN).contains(&usize::from(*len)))?;
    let len = plain.len() - usize::from(padding);
    let is_padded = plain.drain(len..).all(|byte| byte == padding);
    (is_padded && xml::root(&encoding::decode(&plain)).is_some()).then_some(plain)
}

/// Reads `MetersInOrder/Meter` of KEM, or `Devices/Device` of KEM2.
pub(super) fn read_plain(text: &str, gathered: &mut Gathered) -> Result<(), Fault> {
    let (mut device, mut is_dek, mut value) = (Device::default(), false, Err(Cause::MissingKey));
    xml::elements(text, |name, text| {
        match name {
            "SerialNo" | "SerialNumber" => device.set_id(text),
            "DEK" if !text.is_empty() => drop(device.set_key(parse_key(text))),
            "Name" => is_dek = text == "DEK",
            "Value" => value = parse_key(text),
            "Key" if std::mem::take(&mut is_dek) => {
                device.set_key(std::mem::replace(&mut value, Err(Cause::MissingKey)));
            }
            "Key" => value = Err(Cause::MissingKey),
            "Meter" | "Device" => device.close(gathered)?,
            _ => {}
        }
        Ok(())
    })
}

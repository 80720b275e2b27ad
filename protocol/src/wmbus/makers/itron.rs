//! Itron's marker for a billing value before the first billing date.

use super::maker::Maker;
use crate::wmbus::link::Address;
use crate::wmbus::records::{Record, Sent};

pub(super) struct Itron;

impl Maker for Itron {
    fn amend(&self, _: Address, sent: &mut [Sent]) -> Vec<Record> {
        sent.iter_mut().filter(|sent| sent.data() == [0xFE; 4]).for_each(Sent::drop_value);
        Vec::new()
    }
}

#[cfg(test)]
mod tests {
    use crate::wmbus::testing::{assert_has, read};

    #[test]
    fn the_marker_is_no_number() {
        let reading = read("", "00 44 9726 78563412 0016 78 7413FEFEFEFE");
        assert_has(&reading, &["volume error storage 1: no value (7413fefefefe)"]);
    }
}

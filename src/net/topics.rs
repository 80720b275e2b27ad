//! The topics. Every part that a user or a meter supplies goes through [`slug`].

/// What gateways publish, and a central listener subscribes to.
pub(crate) const RAW: &str = "wmbus/raw/";
pub(crate) const READING: &str = "wmbus/reading/";
pub(crate) const STATE: &str = "wmbus/state/";
pub(crate) const STATUS: &str = "wmbus/status/";
pub(crate) const HEALTH: &str = "wmbus/health/";
pub(crate) const DISCOVERY: &str = "homeassistant/";
/// Home Assistant says `online` here when it starts.
pub(crate) const BIRTH: &str = "homeassistant/status";

/// The MQTT 5 user property that tells two publishers of one name apart.
pub(crate) const PUBLISHER_PROPERTY: &str = "publisher";

const MAX_SLUG_LEN: usize = 96;

/// `text` as one level of a topic, with no wildcard, and as an id that Home Assistant takes.
pub(crate) fn slug(text: &str) -> String {
    text.chars().take(MAX_SLUG_LEN).map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' }).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_slug_has_no_separator_or_wildcard() {
        assert_eq!(super::slug("Attic-2/#+ ä\0"), "Attic-2______");
    }
}

//! The headers of a telegram in words.

use super::reading::Reading;

impl Reading {
    /// Each header above the link layer, by name and in words. The wording may change.
    #[doc(hidden)]
    pub fn headers(&self) -> impl Iterator<Item = (&'static str, String)> {
        let layers = &self.layers;
        let ell = layers.ell.as_ref().map(|ell| {
            let cipher = if ell.cipher() == 0 { "" } else { ", AES-CTR" };
            format!("CI {:#04x}, access number {}{cipher}", ell.ci, ell.access_number)
        });
        let afl = layers.afl.as_ref().map(|afl| {
            let counter = afl.counter.map(|counter| format!(", counter {counter}")).unwrap_or_default();
            format!("fragment {}{counter}, {} a MAC", afl.fragment, if afl.mac.is_some() { "with" } else { "without" })
        });
        let transport = layers.transport.map(|header| {
            let session = header.session.map(|session| {
                let (number, status, mode) = (session.access_number, session.status, session.security_mode());
                let conditions: String = session.status_names().iter().map(|name| format!(" {name}")).collect();
                format!(", access number {number}, status {status:#04x}{conditions}, security mode {mode}")
            });
            format!("CI {:#04x}{}", header.ci, session.unwrap_or_default())
        });
        [
            ("Extended link", ell),
            ("Authentication", afl),
            ("Transport", transport),
            ("Layout", layers.layout.map(String::from)),
        ]
        .into_iter()
        .filter_map(|(label, text)| Some((label, text?)))
    }
}

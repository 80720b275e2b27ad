//! Which proxy a URL goes through. ureq by itself would take any of the variables for any URL.

use std::net::IpAddr;

use ureq::http::Uri;
use ureq::{Proxy, ProxyProtocol};

/// The proxy that the `environment` names for `uri`, by curl's rules, and never one for this machine itself.
pub(super) fn choose(uri: &Uri, environment: impl Fn(&str) -> Option<String>) -> Option<Proxy> {
    let variable = |name: &str| {
        let value = |name: String| environment(&name).filter(|value| !value.trim().is_empty()).map(|it| (name, it));
        value(name.to_owned()).or_else(|| value(name.to_ascii_uppercase()))
    };
    let host = uri.host()?.trim_matches(['[', ']']).to_ascii_lowercase();
    let is_loopback = host.parse().is_ok_and(|address: IpAddr| address.to_canonical().is_loopback());
    let exempt = variable("no_proxy").map(|(_, hosts)| hosts.to_ascii_lowercase()).unwrap_or_default();
    if is_loopback || exempt.split(',').chain(["localhost"]).any(|pattern| covers(pattern.trim(), &host)) {
        return None;
    }
    let (name, url) = variable(&format!("{}_proxy", uri.scheme_str()?)).or_else(|| variable("all_proxy"))?;
    let is_supported = |proxy: &Proxy| matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
    let proxy = Proxy::new(url.trim()).ok().filter(is_supported);
    // The value stays out of the messages, since it may hold a password.
    match &proxy {
        Some(proxy) => tracing::info!("--post goes through the proxy {}:{} of {name}", proxy.host(), proxy.port()),
        None => tracing::warn!("{name} is no http:// or https:// proxy, so --post does not use it"),
    }
    proxy
}

/// A name covers its subdomains too, and `192.168.*` all that start so.
fn covers(pattern: &str, host: &str) -> bool {
    if let Some(start) = pattern.strip_suffix('*').or(pattern.ends_with('.').then_some(pattern)) {
        return host.starts_with(start);
    }
    let domain = pattern.trim_start_matches(['*', '.']);
    !domain.is_empty() && host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proxy_is_chosen_by_scheme_and_never_for_this_machine() {
        let cases = [
            ("http://a.example", "HTTPS_PROXY=secure", None),
            ("https://a.example", "http_proxy=plain", None),
            ("https://a.example", "http_proxy=plain HTTPS_PROXY=secure ALL_PROXY=any", Some("secure")),
            ("http://a.example", "http_proxy=http://me:secret@plain:3128 HTTPS_PROXY=secure", Some("plain")),
            ("http://a.example", "http_proxy= ALL_PROXY=any", Some("any")),
            ("http://a.example", "all_proxy=socks5://any", None),
            ("http://127.0.0.2:8123", "http_proxy=plain", None),
            ("http://[::1]:8123", "http_proxy=plain", None),
            ("https://LocalHost", "all_proxy=any", None),
            ("http://a.example", "http_proxy=plain no_proxy=b.example,Example", None),
            ("http://a.example", "http_proxy=plain NO_PROXY=*", None),
            ("http://192.0.2.1", "http_proxy=plain no_proxy=192.0.*", None),
            ("http://a.example", "http_proxy=plain no_proxy=ample,", Some("plain")),
        ];
        for (url, variables, expected) in cases {
            let value = |name: &str| variables.split(' ').find_map(|it| it.strip_prefix(name)?.strip_prefix('='));
            let proxy = choose(&url.parse().unwrap(), |name| value(name).map(str::to_owned));
            assert_eq!(proxy.as_ref().map(Proxy::host), expected, "{url} with {variables}");
        }
    }
}

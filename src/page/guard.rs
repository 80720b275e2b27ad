//! Who gets an answer, and what a browser may do with it.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use axum::http::{StatusCode, uri::Authority};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use subtle::ConstantTimeEq;

use super::args::Site;

/// Even markup that slipped into the page could then run nothing and fetch nothing.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const HEADERS: [(HeaderName, &str); 4] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

pub(super) async fn guard(State(site): State<Arc<Site>>, request: Request, next: Next) -> Response {
    let mut response = match refusal(&site, request.headers()) {
        Some(refusal) => refusal,
        None => next.run(request).await,
    };
    response.headers_mut().extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn refusal(site: &Site, headers: &HeaderMap) -> Option<Response> {
    // Any web site can point a name of its own at 127.0.0.1. Elsewhere the password keeps it out.
    if site.address.ip().is_loopback() && !names_loopback(headers).unwrap_or(false) {
        return Some(
            (StatusCode::FORBIDDEN, "This page answers only to localhost and its addresses.\n").into_response(),
        );
    }
    let password = site.password.as_ref()?.reveal().as_bytes();
    let is_right = password_in(headers).is_some_and(|given| given.ct_eq(password).into());
    let challenge = [(header::WWW_AUTHENTICATE, r#"Basic realm="wmbus-rx", charset="UTF-8""#)];
    (!is_right)
        .then(|| (StatusCode::UNAUTHORIZED, challenge, "Give the password, with any user name.\n").into_response())
}

/// The port does not count, since a tunnel may change it.
fn names_loopback(headers: &HeaderMap) -> Option<bool> {
    let authority: Authority =
        headers.get(header::HOST)?.to_str().ok().filter(|host| !host.contains('@'))?.parse().ok()?;
    let host = authority.host().trim_matches(['[', ']']);
    Some(host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().ok()?.is_loopback())
}

fn password_in(headers: &HeaderMap) -> Option<Vec<u8>> {
    let (scheme, encoded) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    let login = BASE64_STANDARD.decode(encoded.trim()).ok().filter(|_| scheme.eq_ignore_ascii_case("basic"))?;
    login.splitn(2, |byte| *byte == b':').nth(1).map(<[u8]>::to_vec)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_a_network_any_name_will_do_but_only_with_the_password() {
        let site = Site { address: ([0, 0, 0, 0], 8080).into(), password: Some("sesame".into()) };
        let status = |login: &str| {
            let login = format!("Basic {}", BASE64_STANDARD.encode(login));
            let headers = [(header::HOST, "pi.local:8080"), (header::AUTHORIZATION, &login)];
            let headers = headers.into_iter().map(|(name, value)| (name, value.parse().unwrap())).collect();
            refusal(&site, &headers).map(|response| response.status().as_u16())
        };
        assert_eq!([":sesame", "me:sesam", "sesame"].map(status), [None, Some(401), Some(401)]);
    }
}

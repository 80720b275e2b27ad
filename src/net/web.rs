//! An HTTP client for one server. ureq's own TLS cannot be given a verifier, so it gets [`Tls`] as a transport.

use std::fmt;
use std::io::{self, Read, Write};
use std::time::Duration;

use rustls::pki_types::ServerName;
use rustls::{ClientConnection, StreamOwned};
use ureq::http::Uri;
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    Buffers, ConnectProxyConnector, ConnectionDetails, Connector, Either, LazyBuffers, NextTimeout, TcpConnector,
    Transport, TransportAdapter,
};
use ureq::{Agent, Error, Proxy, ProxyProtocol};

use super::access::Access;
use super::proxy;
use super::tls::Tls;

/// For one request, from connecting to the end of the answer.
const PATIENCE: Duration = Duration::from_secs(10);

pub(crate) fn agent(uri: &Uri, access: &Access) -> anyhow::Result<Agent> {
    let proxy = proxy::choose(uri, |name| std::env::var(name).ok());
    let is_proxy_secure = proxy.as_ref().is_some_and(|proxy| proxy.protocol() == ProxyProtocol::Https);
    let tls = (uri.scheme_str() == Some("https") || is_proxy_secure).then(|| access.tls()).transpose()?;
    Ok(agent_with(proxy, tls))
}

fn agent_with(proxy: Option<Proxy>, tls: Option<Tls>) -> Agent {
    let config = Agent::config_builder()
        .proxy(proxy)
        .timeout_global(Some(PATIENCE))
        .http_status_as_error(false)
        // A redirect would turn a POST into a GET, and lose it without a word.
        .max_redirects(0)
        .user_agent(concat!("wmbus-rx/", env!("CARGO_PKG_VERSION")));
    let connector = ().chain(ConnectProxyConnector::default()).chain(TcpConnector::default()).chain(Securer(tls));
    Agent::with_parts(config.build(), connector, DefaultResolver::default())
}

#[derive(Debug)]
struct Securer(Option<Tls>);

impl<Plain: Transport> Connector<Plain> for Securer {
    type Out = Either<Plain, Secured>;

    fn connect(&self, details: &ConnectionDetails, plain: Option<Plain>) -> Result<Option<Self::Out>, Error> {
        let Some(plain) = plain else { return Ok(None) };
        if !details.needs_tls() {
            return Ok(Some(Either::A(plain)));
        }
        let tls = self.0.as_ref().ok_or(Error::TlsRequired)?;
        let host = details.uri.host().unwrap_or_default().trim_matches(['[', ']']);
        let server = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let mut connection = ClientConnection::new(tls.config.clone(), server).map_err(io::Error::other)?;
        let mut socket = TransportAdapter::new(plain.boxed(), details.current_time.clone());
        socket.set_timeout(details.timeout);
        connection.complete_io(&mut socket).map_err(|error| io::Error::other(tls.explain(error)))?;
        let buffers = LazyBuffers::new(details.config.input_buffer_size(), details.config.output_buffer_size());
        Ok(Some(Either::B(Secured { stream: StreamOwned::new(connection, socket), buffers })))
    }
}

struct Secured {
    stream: StreamOwned<ClientConnection, TransportAdapter>,
    buffers: LazyBuffers,
}

impl fmt::Debug for Secured {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secured")
    }
}

impl Transport for Secured {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, len: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.stream.sock.set_timeout(timeout);
        Ok(self.stream.write_all(&self.buffers.output()[..len])?)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.stream.sock.set_timeout(timeout);
        let len = self.stream.read(self.buffers.input_append_buf())?;
        self.buffers.input_appended(len);
        Ok(len > 0)
    }

    fn is_open(&mut self) -> bool {
        self.stream.sock.get_mut().is_open()
    }

    fn is_tls(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::net::TcpListener;

    use super::*;

    #[test]
    fn a_request_goes_through_the_proxy_that_was_chosen() {
        let [proxy, server] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [through, to] = [&proxy, &server].map(|listener| listener.local_addr().unwrap());
        let agent = agent_with(Some(Proxy::new(&through.to_string()).unwrap()), None);
        let client = std::thread::spawn(move || agent.get(format!("http://{to}/hook")).call().unwrap().status());
        let stream = proxy.accept().unwrap().0;
        let mut lines = BufReader::new(&stream).lines().map(Result::unwrap);
        for (request, status) in [(format!("CONNECT {to} HTTP/1.1"), 200), ("GET /hook HTTP/1.1".into(), 204)] {
            assert_eq!(Vec::from_iter(lines.by_ref().take_while(|line| !line.is_empty()))[0], request);
            (&stream).write_all(format!("HTTP/1.1 {status} X\r\n\r\n").as_bytes()).unwrap();
        }
        assert_eq!(client.join().unwrap(), 204);
    }
}

//! Where a broker is, and reaching it.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use percent_encoding::percent_decode_str;
use rustls::pki_types::ServerName;
use rustls::{ClientConnection, StreamOwned};

use super::access::{Access, Secret};
use super::tls::Tls;

const PLAIN_PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;
/// For connecting, for a handshake, and for each write.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);

pub(super) trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

#[derive(Clone, Debug)]
pub(crate) struct Broker {
    /// The URL without its login.
    pub(crate) name: String,
    host: String,
    port: u16,
    pub(super) login: Option<(String, Secret)>,
    tls: Option<Tls>,
}

impl Broker {
    /// Reads `mqtt://[USER[:PASSWORD]@]HOST[:PORT]`, or the same with `mqtts`. No message quotes it.
    pub(crate) fn new(url: &Secret, access: &Access) -> anyhow::Result<Self> {
        let (scheme, rest) = url.reveal().trim().split_once("://").unwrap_or(("mqtt", url.reveal().trim()));
        let (scheme, usual_port) = match scheme.to_ascii_lowercase().as_str() {
            "mqtt" | "tcp" => ("mqtt", PLAIN_PORT),
            "mqtts" | "ssl" => ("mqtts", TLS_PORT),
            _ => bail!("write the broker as mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS"),
        };
        let (login, place) = rest.rsplit_once('@').map_or((None, rest), |(login, place)| (Some(login), place));
        let place = place.trim_end_matches('/');
        let (host, port) = match place.rsplit_once(':').filter(|(_, port)| !port.contains(']')) {
            Some((host, port)) => (host, port.parse().ok().context("the broker's port is no number up to 65535")?),
            None => (place, usual_port),
        };
        ensure!(!host.is_empty() && !host.contains('/'), "write the broker as {scheme}://HOST:PORT, with no path");

        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let in_url =
            login.map(|login| login.split_once(':').map_or((login, None), |(user, password)| (user, Some(password))));
        let user = in_url.map(|(user, _)| decoded(user)).or(access.mqtt_user.clone());
        let password = in_url.and_then(|(_, password)| Some(decoded(password?).as_str().into())).or(access.password()?);
        ensure!(user.is_some() || password.is_none(), "there is a password for the broker but no --mqtt-user");
        Ok(Self {
            name: format!("{scheme}://{host}:{port}"),
            host: host.trim_matches(['[', ']']).to_owned(),
            port,
            login: user.map(|user| (user, password.unwrap_or("".into()))),
            tls: (usual_port == TLS_PORT).then(|| access.tls()).transpose()?,
        })
    }

    /// The stream, and its socket for setting timeouts.
    pub(super) fn reach(&self) -> anyhow::Result<(Box<dyn Stream>, TcpStream)> {
        let mut socket = Err(io::Error::other("the name has no address"));
        for address in (self.host.as_str(), self.port).to_socket_addrs().context("cannot look it up")? {
            socket = socket.or_else(|_| TcpStream::connect_timeout(&address, PATIENCE));
        }
        let mut socket = socket.context("cannot connect")?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(PATIENCE))?;
        socket.set_write_timeout(Some(PATIENCE))?;
        let handle = socket.try_clone()?;
        let Some(tls) = &self.tls else { return Ok((Box::new(socket), handle)) };
        let mut connection = ClientConnection::new(tls.config.clone(), ServerName::try_from(self.host.clone())?)?;
        connection.complete_io(&mut socket).map_err(|error| tls.explain(error))?;
        Ok((Box::new(StreamOwned::new(connection, socket)), handle))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_gives_place_and_login_and_never_shows_the_password() {
        let broker = Broker::new(&"MQTT://me:p%40ss:w@rd@[::1]/".into(), &Access::default()).unwrap();
        assert_eq!((broker.name.as_str(), broker.host.as_str()), ("mqtt://[::1]:1883", "::1"));
        assert_eq!(broker.login, Some(("me".into(), "p@ss:w@rd".into())));
        assert!(!format!("{broker:?}").contains("w@rd"));
        for url in ["http://me:hunter2@host", "mqtt://me:hunter2", "mqtt://me:hunter2@", "mqtt://me:hunter2@host/topic"]
        {
            assert!(!format!("{:#}", Broker::new(&url.into(), &Access::default()).unwrap_err()).contains("hunter2"));
        }
    }
}

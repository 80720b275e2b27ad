//! The thread that serves, with bounds on the size, number and time of requests.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::Context;
use axum::{Router, middleware};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::args::Site;
use super::guard::guard;

/// A browser opens six. One more ends the oldest, so that idle connections cannot lock anybody out.
const MAX_CONNECTIONS: usize = 32;
/// Room for the cookies that other programs on this host have set. No request has a body that is read.
const MAX_REQUEST_BYTES: usize = 16 * 1024;
const REQUEST_TIME: Duration = Duration::from_secs(5);
/// With the answer, which may have to come from an SD card and go to a phone.
const CONNECTION_TIME: Duration = Duration::from_secs(30);
/// Accepting fails when descriptors run out, and would then spin.
const AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);

/// It serves until it is dropped.
pub(super) struct Server {
    address: SocketAddr,
    _running: oneshot::Sender<()>,
}

impl Server {
    /// Listens at once. `routes` is called in the server's thread, and clients wait for it.
    pub(super) fn start(site: Site, routes: impl FnOnce() -> Router + Send + 'static) -> anyhow::Result<Self> {
        let listener = std::net::TcpListener::bind(site.address).with_context(|| {
            format!("cannot serve the page at {}; give --http another port or address", site.address)
        })?;
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(1).build()?;
        let listener = runtime.block_on(async { TcpListener::from_std(listener) })?;
        let (running, dropped) = oneshot::channel();
        let life = move || {
            let router = routes().layer(middleware::from_fn_with_state(Arc::new(site), guard));
            runtime.spawn(accept(listener, router));
            let _ = runtime.block_on(dropped);
        };
        thread::Builder::new().name("page".into()).spawn(life).context("cannot start a thread")?;
        Ok(Self { address, _running: running })
    }

    pub(super) fn url(&self) -> String {
        match self.address.ip() {
            ip if ip.is_unspecified() => {
                format!("http://{}:{}/", gethostname::gethostname().to_string_lossy(), self.address.port())
            }
            _ => format!("http://{}/", self.address),
        }
    }
}

async fn accept(listener: TcpListener, router: Router) {
    let mut connections = VecDeque::<JoinHandle<()>>::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(AFTER_FAILED_ACCEPT).await;
            continue;
        };
        connections.retain(|connection| !connection.is_finished());
        connections.drain(..(connections.len() + 1).saturating_sub(MAX_CONNECTIONS)).for_each(|oldest| oldest.abort());
        connections.push_back(tokio::spawn(answer(stream, router.clone())));
        // Those who came first get their turn before more are let in.
        tokio::task::yield_now().await;
    }
}

/// One request for each connection, so that the time of the one bounds that of the other.
async fn answer(stream: TcpStream, router: Router) {
    let mut http = http1::Builder::new();
    http.keep_alive(false).half_close(true).max_buf_size(MAX_REQUEST_BYTES).max_header_size(MAX_REQUEST_BYTES);
    http.timer(TokioTimer::new()).header_read_timeout(REQUEST_TIME);
    let connection = http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router));
    // A client that fails or stalls is its own affair.
    let _ = tokio::time::timeout(CONNECTION_TIME, connection).await;
}

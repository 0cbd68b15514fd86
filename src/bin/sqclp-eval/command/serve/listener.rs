//! Accepts connections, up to a limit, and closes those that stall. It also turns signals into a stop.

use super::refusal::Refusal;
use super::{Service, routes};
use axum::http::StatusCode;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio_io_timeout::TimeoutStream;

/// How long a client may take to send the head or the body of a request, and how long a connection may be idle.
pub const READ_PATIENCE: Duration = Duration::from_secs(30);
/// How long a client may leave its reply unread. More tolerates longer stalls, and holds such replies for longer.
const WRITE_PATIENCE: Duration = Duration::from_secs(10);
/// How long a refused connection stays open. Closing it with unread input would reset it, and lose the refusal.
const LINGER: Duration = Duration::from_millis(500);
/// The pause after a failure to accept, which is mostly a lack of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

/// A port alone means loopback.
pub fn resolve(address: &str) -> io::Result<Vec<SocketAddr>> {
    match address.strip_prefix(':').unwrap_or(address).parse::<u16>() {
        Ok(port) => Ok(vec![(Ipv4Addr::LOCALHOST, port).into()]),
        Err(_) => Ok(address.to_socket_addrs()?.collect()),
    }
}

pub async fn accept(socket: TcpListener, service: Arc<Service>) {
    let most = usize::from(service.arguments.max_connections);
    let (router, connections) = (routes::router(&service), GracefulShutdown::new());
    let (places, lingering) = (Arc::new(Semaphore::new(most)), Arc::new(Semaphore::new(most)));
    loop {
        let accepted = tokio::select! {
            accepted = socket.accept() => accepted,
            () = service.stopped() => break,
        };
        let Ok((stream, _)) = accepted else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let Ok(place) = Arc::clone(&places).try_acquire_owned() else {
            service.metrics.count("none", StatusCode::SERVICE_UNAVAILABLE, Duration::ZERO);
            if let Ok(place) = Arc::clone(&lingering).try_acquire_owned() {
                tokio::spawn(async move {
                    drop((tokio::time::timeout(LINGER, refuse(stream, most)).await, place))
                });
            }
            continue;
        };
        drop(stream.set_nodelay(true));
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(WRITE_PATIENCE));
        let connection = hyper::server::conn::http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(READ_PATIENCE)
            .serve_connection(TokioIo::new(Box::pin(stream)), TowerToHyperService::new(router.clone()));
        let (connection, counted) = (connections.watch(connection), service.metrics.connections.hold());
        tokio::spawn(async move { drop((connection.await, place, counted)) });
    }
    drop(socket);
    connections.shutdown().await;
}

async fn refuse(mut stream: TcpStream, most: usize) -> io::Result<u64> {
    let refusal =
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, format!("the limit of {most} connections was reached"));
    let body = refusal.hint("try again soon, or raise --max-connections").json();
    let head = "HTTP/1.1 503 Service Unavailable\r\ncontent-type: application/json\r\nretry-after: 1\r\nconnection: close";
    stream.write_all(format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes()).await?;
    stream.shutdown().await?;
    tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
}

/// The first SIGINT or SIGTERM stops the server once the commit in hand is done, and a second does not wait for that.
pub async fn stop_on_signal(service: Arc<Service>) -> io::Result<()> {
    #[cfg(unix)]
    let signals = {
        use tokio::signal::unix::{SignalKind, signal};
        [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]
    };
    #[cfg(windows)]
    let signals = [tokio::signal::windows::ctrl_c()?];
    for mut signal in signals {
        let service = Arc::clone(&service);
        tokio::spawn(async move {
            signal.recv().await;
            service.stop();
            signal.recv().await;
            std::process::exit(1);
        });
    }
    Ok(())
}

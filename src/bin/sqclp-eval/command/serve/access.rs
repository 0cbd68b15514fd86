//! Decides who may use the server.
//!
//! Without a token it listens only on loopback, so the danger is a page of another site in the user's browser. Such a
//! page gives itself away by its `Origin` or `Sec-Fetch-Site`, or by its `Host` if its name was made to point here.

use super::super::secret;
use super::refusal::Refusal;
use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};
use std::net::{IpAddr, SocketAddr};
use std::path::Path;

const TOKEN_VARIABLE: &str = "SQCLP_TOKEN";

pub struct Access {
    /// Hashes compare in constant time.
    token: Option<blake3::Hash>,
}

fn is_loopback(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else { return false };
    let name = authority.host();
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

impl Access {
    /// The error is a message for the user.
    pub fn new(addresses: &[SocketAddr], token_file: Option<&Path>) -> Result<Self, String> {
        let token = secret::read("token", token_file, TOKEN_VARIABLE)?;
        if token.as_ref().is_some_and(|token| !token.bytes().all(|byte| byte.is_ascii_graphic())) {
            return Err("a token is one word of ASCII characters, since it is sent in a header".to_owned());
        }
        match addresses.iter().find(|address| !address.ip().is_loopback()) {
            Some(open) if token.is_none() => Err(format!(
                "other machines can reach {open}, so it needs a token\n  = help: give --token-file, or set {TOKEN_VARIABLE}"
            )),
            _ => Ok(Self { token: token.map(|token| blake3::hash(token.as_bytes())) }),
        }
    }

    /// A route that is public has nothing of the knowledge base in it.
    pub fn check(&self, headers: &HeaderMap, is_public: bool) -> Result<(), Refusal> {
        let header = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let (host, forbidden) =
            (header(HOST.as_str()).unwrap_or(""), |message| Refusal::new(StatusCode::FORBIDDEN, message));
        if self.token.is_none() && !is_loopback(host) {
            return Err(forbidden("the header Host does not name this machine")
                .hint("use localhost or 127.0.0.1, or start the server with a token"));
        }
        if is_public {
            return Ok(());
        }
        let is_own =
            |origin: &str| origin.split_once("://").is_some_and(|(_, site)| site.eq_ignore_ascii_case(host));
        if !header(ORIGIN.as_str()).is_none_or(is_own)
            || matches!(header("sec-fetch-site"), Some("cross-site" | "same-site"))
        {
            return Err(forbidden("a page of another site cannot use this server"));
        }
        let given = header(AUTHORIZATION.as_str()).and_then(|value| value.split_once(' '));
        let given = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        if self.token.is_some() && self.token != given.map(|(_, token)| blake3::hash(token.trim().as_bytes()))
        {
            return Err(Refusal::new(StatusCode::UNAUTHORIZED, "the token is missing or wrong")
                .hint("send it as `Authorization: Bearer TOKEN`"));
        }
        Ok(())
    }
}

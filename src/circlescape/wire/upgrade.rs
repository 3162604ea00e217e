//! The HTTP exchange that opens a WebSocket, as in section 4 of RFC 6455.

use std::net::SocketAddr;

use base64::prelude::{BASE64_STANDARD, Engine};
use httparse::{EMPTY_HEADER, Header, Request, Response, Status};
use sha1::{Digest, Sha1};

use super::WireError;

const GUID: &str = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
const UPGRADE: &str = "Upgrade: websocket\r\nConnection: Upgrade\r\n";
const MOST_HEADERS: usize = 32;
const LONGEST_HEAD: usize = 8192;
const BAD_UPGRADE: WireError = WireError::WebSocket("the HTTP upgrade is not valid");

/// A client's request, and the proof that the server must answer it with.
pub(super) fn request(host: SocketAddr, nonce: [u8; 16]) -> (String, String) {
    let key = BASE64_STANDARD.encode(nonce);
    let request = format!(
        "GET / HTTP/1.1\r\nHost: {host}\r\n{UPGRADE}Sec-WebSocket-Key: {key}\r\nSec-WebSocket-Version: 13\r\n\r\n"
    );
    (request, proof(key.as_bytes()))
}

/// The response to the request that `bytes` begin with, and that request's length, once it is whole.
pub(super) fn respond(bytes: &[u8]) -> Result<Option<(String, usize)>, WireError> {
    let mut headers = [EMPTY_HEADER; MOST_HEADERS];
    let mut request = Request::new(&mut headers);
    let Some(len) = head_length(request.parse(bytes), bytes)? else { return Ok(None) };
    let key = header(request.headers, "Sec-WebSocket-Key").unwrap_or_default();
    let is_valid = (request.method, request.version) == (Some("GET"), Some(1))
        && upgrades(request.headers)
        && header(request.headers, "Host").is_some()
        && header(request.headers, "Sec-WebSocket-Version") == Some(b"13")
        && BASE64_STANDARD.decode(key).is_ok_and(|nonce| nonce.len() == 16);
    let response = format!(
        "HTTP/1.1 101 Switching Protocols\r\n{UPGRADE}Sec-WebSocket-Accept: {}\r\n\r\n",
        proof(key)
    );
    if is_valid { Ok(Some((response, len))) } else { Err(BAD_UPGRADE) }
}

/// The length of the response that `bytes` begin with, once it is whole.
pub(super) fn confirm(bytes: &[u8], proof: &str) -> Result<Option<usize>, WireError> {
    let mut headers = [EMPTY_HEADER; MOST_HEADERS];
    let mut response = Response::new(&mut headers);
    let Some(len) = head_length(response.parse(bytes), bytes)? else { return Ok(None) };
    let is_valid = response.code == Some(101)
        && upgrades(response.headers)
        && header(response.headers, "Sec-WebSocket-Accept") == Some(proof.as_bytes());
    if is_valid { Ok(Some(len)) } else { Err(BAD_UPGRADE) }
}

fn head_length(parsed: httparse::Result<usize>, bytes: &[u8]) -> Result<Option<usize>, WireError> {
    match parsed {
        Ok(Status::Complete(len)) if len <= LONGEST_HEAD => Ok(Some(len)),
        Ok(Status::Partial) if bytes.len() < LONGEST_HEAD => Ok(None),
        _ => Err(BAD_UPGRADE),
    }
}

fn proof(key: &[u8]) -> String {
    BASE64_STANDARD.encode(Sha1::new().chain_update(key).chain_update(GUID).finalize())
}

fn header<'a>(headers: &[Header<'a>], name: &str) -> Option<&'a [u8]> {
    headers.iter().find(|header| header.name.eq_ignore_ascii_case(name)).map(|header| header.value)
}

fn upgrades(headers: &[Header<'_>]) -> bool {
    let lists = |name, token: &[u8]| {
        let mut tokens = header(headers, name).unwrap_or_default().split(|&byte| byte == b',');
        tokens.any(|listed| listed.trim_ascii().eq_ignore_ascii_case(token))
    };
    lists("Upgrade", b"websocket") && lists("Connection", b"upgrade")
}

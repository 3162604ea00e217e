//! One end of a WebSocket connection: a stream of bytes comes in, and whole messages come out.

use std::net::SocketAddr;

use rand::{RngExt, SeedableRng};

use super::frame::LONGEST_MESSAGE;
use super::{Frame, Opcode, WireError, upgrade};
use crate::node::{LinkId, Outputs};
use crate::seed::Stream;

const NORMAL_CLOSURE: u16 = 1000;
const PROTOCOL_ERROR: u16 = 1002;

#[derive(Debug, PartialEq, Eq)]
pub(in crate::circlescape) enum Incoming {
    Opened,
    Message(Vec<u8>),
    /// Both ends have said goodbye.
    Closed,
}

#[derive(PartialEq)]
enum Phase {
    AwaitingRequest,
    AwaitingResponse { proof: String },
    Open,
    Closing,
}

pub(in crate::circlescape) struct Socket {
    link: LinkId,
    phase: Phase,
    /// Only a client masks its frames.
    masks: Option<Box<Stream>>,
    unread: Vec<u8>,
    fragments: Option<Vec<u8>>,
}

impl Socket {
    pub fn server(link: LinkId) -> Self {
        Self {
            link,
            phase: Phase::AwaitingRequest,
            masks: None,
            unread: Vec::new(),
            fragments: None,
        }
    }

    /// Asks `host` for the upgrade.
    pub fn client(link: LinkId, host: SocketAddr, random: &mut Stream, out: &mut Outputs) -> Self {
        let (request, proof) = upgrade::request(host, random.random());
        out.send(link, request.into());
        let masks = Some(Box::new(Stream::from_seed(random.random())));
        Self { phase: Phase::AwaitingResponse { proof }, masks, ..Self::server(link) }
    }

    pub fn send(&mut self, opcode: Opcode, payload: Vec<u8>, out: &mut Outputs) {
        if self.phase == Phase::Open {
            let mask = self.masks.as_mut().map(|masks| masks.random());
            out.send(self.link, Frame { is_last: true, opcode, mask, payload }.encode());
        }
    }

    /// Says goodbye. [`Incoming::Closed`] follows when the other end has too.
    pub fn close(&mut self, out: &mut Outputs) {
        self.close_with(NORMAL_CLOSURE, out);
    }

    /// Tells the other end that it broke the protocol.
    pub fn fail(&mut self, out: &mut Outputs) {
        if self.phase == Phase::AwaitingRequest {
            out.send(self.link, "HTTP/1.1 400 Bad Request\r\n\r\n".into());
        }
        self.close_with(PROTOCOL_ERROR, out);
    }

    fn close_with(&mut self, code: u16, out: &mut Outputs) {
        self.send(Opcode::Close, code.to_be_bytes().to_vec(), out);
        self.phase = Phase::Closing;
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.unread.extend_from_slice(bytes);
    }

    /// The next thing in what was fed. It answers the upgrade, pings and a goodbye itself.
    pub fn poll(&mut self, out: &mut Outputs) -> Result<Option<Incoming>, WireError> {
        let head = match &self.phase {
            Phase::AwaitingRequest => upgrade::respond(&self.unread)?.map(|(response, len)| {
                out.send(self.link, response.into());
                len
            }),
            Phase::AwaitingResponse { proof } => upgrade::confirm(&self.unread, proof)?,
            Phase::Open | Phase::Closing => return self.poll_frames(out),
        };
        Ok(head.map(|len| {
            self.unread.drain(..len);
            self.phase = Phase::Open;
            Incoming::Opened
        }))
    }

    fn poll_frames(&mut self, out: &mut Outputs) -> Result<Option<Incoming>, WireError> {
        let refuse = |why| Err(WireError::WebSocket(why));
        while let Some((frame, len)) = Frame::decode(&self.unread)? {
            self.unread.drain(..len);
            if frame.mask.is_some() == self.masks.is_some() {
                return refuse("a client must mask its frames, and a server must not");
            }
            match (frame.opcode, self.fragments.is_some()) {
                (Opcode::Ping, _) => self.send(Opcode::Pong, frame.payload, out),
                (Opcode::Pong, _) => {}
                (Opcode::Close, _) => {
                    self.close(out);
                    return Ok(Some(Incoming::Closed));
                }
                (Opcode::Binary, false) | (Opcode::Continuation, true) => {
                    let message = self.fragments.get_or_insert_default();
                    message.extend(frame.payload);
                    if message.len() > LONGEST_MESSAGE {
                        return refuse("the message is too long");
                    } else if frame.is_last {
                        return Ok(self.fragments.take().map(Incoming::Message));
                    }
                }
                _ => return refuse("a frame is text, or a fragment out of place"),
            }
        }
        Ok(None)
    }
}

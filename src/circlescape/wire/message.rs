//! What the regions of each packet mean.

use std::net::Ipv4Addr;

use serde::Serialize;
use strum::{IntoStaticStr, VariantArray, VariantNames};

use super::{WireError, regions};
use crate::circlescape::crypto::BigInt;

/// Packet ids. Each means something only together with a [`Route`].
pub(in crate::circlescape) mod id {
    pub(in crate::circlescape) const INITIATION: u8 = 0;
    pub(in crate::circlescape) const KEY_EXCHANGE: u8 = 1;
    pub(in crate::circlescape) const STATUS_UPDATE: u8 = 2;
    pub(super) const ACK: u8 = 2;
    pub(super) const NAK: u8 = 3;
    pub(super) const LOGIN: u8 = 2;
    pub(super) const REGISTRATION: u8 = 3;
}

/// Which way a packet goes, seen from the master.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
pub(in crate::circlescape) enum Route {
    FromSlave,
    ToSlave,
    ToClient,
    FromClient,
}

/// One of the game servers that a slave runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(in crate::circlescape) struct GameServer {
    pub id: u16,
    pub users: u16,
    pub address: Ipv4Addr,
    pub port: u16,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, IntoStaticStr, VariantNames)]
#[serde(untagged)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub(in crate::circlescape) enum Message {
    Initiation {
        secret: String,
    },
    KeyOffer {
        generator: BigInt,
        modulus: BigInt,
        key: BigInt,
    },
    KeyAnswer {
        key: BigInt,
    },
    /// At most 63 servers fit the header's 255 regions.
    StatusUpdate {
        servers: Vec<GameServer>,
    },
    Ack {
        request: u8,
    },
    Nak {
        request: u8,
        error: String,
    },
    Login {
        username: String,
        password: String,
    },
    LoginReply {
        succeeded: bool,
        message: String,
    },
    Registration {
        username: String,
        password: String,
        email: String,
    },
    RegistrationReply {
        succeeded: bool,
        message: String,
    },
}

impl Message {
    pub fn name(&self) -> &'static str {
        self.into()
    }

    pub fn encode(&self) -> Vec<u8> {
        let text = |text: &String| text.clone().into_bytes();
        let big = |number: &BigInt| number.to_string().into_bytes();
        let (id, regions) = match self {
            Self::Initiation { secret } => (id::INITIATION, vec![text(secret)]),
            Self::KeyOffer { generator, modulus, key } => {
                (id::KEY_EXCHANGE, vec![big(generator), big(modulus), big(key)])
            }
            Self::KeyAnswer { key } => (id::KEY_EXCHANGE, vec![big(key)]),
            Self::StatusUpdate { servers } => {
                let mut regions = vec![vec![servers.len() as u8]];
                regions.extend(servers.iter().flat_map(GameServer::regions));
                (id::STATUS_UPDATE, regions)
            }
            Self::Ack { request } => (id::ACK, vec![vec![*request]]),
            Self::Nak { request, error } => (id::NAK, vec![vec![*request], text(error)]),
            Self::Login { username, password } => (id::LOGIN, vec![text(username), text(password)]),
            Self::LoginReply { succeeded, message } => {
                (id::LOGIN, vec![vec![u8::from(*succeeded)], text(message)])
            }
            Self::Registration { username, password, email } => {
                (id::REGISTRATION, vec![text(username), text(password), text(email)])
            }
            Self::RegistrationReply { succeeded, message } => {
                (id::REGISTRATION, vec![vec![u8::from(*succeeded)], text(message)])
            }
        };
        regions::encode(id, &regions)
    }

    pub fn decode(route: Route, bytes: &[u8]) -> Result<Self, WireError> {
        use Route::{FromClient, FromSlave, ToClient, ToSlave};
        let (id, regions) = regions::decode(bytes)?;
        Ok(match (route, id, &regions[..]) {
            (FromSlave, id::INITIATION, [secret]) => Self::Initiation { secret: text(secret)? },
            (ToSlave | ToClient, id::KEY_EXCHANGE, [generator, modulus, key]) => Self::KeyOffer {
                generator: big(generator)?,
                modulus: big(modulus)?,
                key: big(key)?,
            },
            (FromSlave | FromClient, id::KEY_EXCHANGE, [key]) => Self::KeyAnswer { key: big(key)? },
            (FromSlave, id::STATUS_UPDATE, [[count], rest @ ..])
                if rest.len() == 4 * usize::from(*count) =>
            {
                let servers = rest.as_chunks().0.iter().map(GameServer::read);
                Self::StatusUpdate { servers: servers.collect::<Result<_, _>>()? }
            }
            (ToSlave, id::ACK, [request]) => Self::Ack { request: byte(request)? },
            (ToSlave, id::NAK, [request, error]) => {
                Self::Nak { request: byte(request)?, error: text(error)? }
            }
            (FromClient, id::LOGIN, [username, password]) => {
                Self::Login { username: text(username)?, password: text(password)? }
            }
            (ToClient, id::LOGIN, [succeeded, message]) => {
                Self::LoginReply { succeeded: boolean(succeeded)?, message: text(message)? }
            }
            (FromClient, id::REGISTRATION, [username, password, email]) => Self::Registration {
                username: text(username)?,
                password: text(password)?,
                email: text(email)?,
            },
            (ToClient, id::REGISTRATION, [succeeded, message]) => {
                Self::RegistrationReply { succeeded: boolean(succeeded)?, message: text(message)? }
            }
            _ => return Err(WireError::Unknown { id, regions: regions.len() }),
        })
    }
}

impl GameServer {
    fn regions(&self) -> [Vec<u8>; 4] {
        let packed = |number: u16| number.to_be_bytes().to_vec();
        [packed(self.id), packed(self.users), self.address.octets().to_vec(), packed(self.port)]
    }

    fn read(&[id, users, address, port]: &[&[u8]; 4]) -> Result<Self, WireError> {
        let packed = |region| exactly(region, "two bytes").map(u16::from_be_bytes);
        let address = exactly::<4>(address, "four bytes")?.into();
        Ok(Self { id: packed(id)?, users: packed(users)?, address, port: packed(port)? })
    }
}

fn exactly<const N: usize>(region: &[u8], what: &'static str) -> Result<[u8; N], WireError> {
    region.try_into().or(Err(WireError::Region(what)))
}

fn byte(region: &[u8]) -> Result<u8, WireError> {
    exactly(region, "one byte").map(u8::from_be_bytes)
}

fn boolean(region: &[u8]) -> Result<bool, WireError> {
    match region {
        [value @ (0 | 1)] => Ok(*value == 1),
        _ => Err(WireError::Region("a boolean")),
    }
}

fn text(region: &[u8]) -> Result<String, WireError> {
    String::from_utf8(region.to_vec()).or(Err(WireError::Region("UTF-8")))
}

fn big(region: &[u8]) -> Result<BigInt, WireError> {
    BigInt::from_hex(region).ok_or(WireError::Region("a hex number of up to 512 bits"))
}

impl std::fmt::Display for Message {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

impl crate::node::Note for Message {
    fn name(&self) -> &'static str {
        self.into()
    }

    fn fields(&self) -> serde_json::Value {
        serde_json::json!(self)
    }
}

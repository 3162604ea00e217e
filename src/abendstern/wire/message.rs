//! Every message, and its bytes.

use bytes::{BufMut, Bytes};
use serde::{Serialize, Serializer};
use strum::{FromRepr, IntoStaticStr, VariantArray, VariantNames};

use super::id::{Family, GlobalId, address, put_address};
use super::reader::{Reader, WireError};

const DISCOVER: &[u8] = b"Abendsuch";
const GAME: &[u8] = b"Abendspiel";
/// Two IPv4 addresses with their ports.
const IPV4_ID_LEN: usize = 12;

/// What a channel is bound to. The last two numbers are ours: the specification gives none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromRepr, VariantArray)]
#[repr(u16)]
pub(crate) enum Device {
    Latency = 0,
    Acknowledgement = 1,
    SequentialText = 2,
    Text = 3,
    Connectivity = 5,
    Damage = 6,
    Board = 7,
}

impl Device {
    /// The channel that our peers open for it, so that a datagram can be read on its own.
    pub(crate) fn channel(self) -> u16 {
        self as u16 + 1
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Datagram {
    Discover {},
    Game {
        overseer: u32,
        peers: u8,
        has_password: bool,
        #[serde(serialize_with = "as_text")]
        mode: [u8; 4],
    },
    Packet {
        sequence: u16,
        channel: u16,
        #[serde(flatten)]
        body: Body,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, IntoStaticStr, VariantNames)]
#[serde(untagged)]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub(crate) enum Body {
    Stx(Box<Hello>),
    Eot {
        reason: String,
        l10n: String,
    },
    Ack {
        acknowledged: u16,
    },
    Syn {},
    /// Each a device's number and its channel.
    Xon {
        open: Vec<(u16, u16)>,
    },
    Xof {
        close: Vec<u16>,
    },
    Ping {
        #[serde(serialize_with = "as_hex")]
        payload: Vec<u8>,
    },
    Pong {
        #[serde(serialize_with = "as_hex")]
        payload: Vec<u8>,
    },
    Acks(Acks),
    SequentialText {
        number: u64,
        text: String,
    },
    Text {
        text: String,
    },
    Connected {
        peer: GlobalId,
    },
    Disconnected {
        peer: GlobalId,
    },
    Query {
        peer: GlobalId,
    },
    QueryAll {},
    Damage(Blast),
    Fragment(Fragment),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Hello {
    #[serde(serialize_with = "as_hex")]
    pub(crate) version: [u8; 16],
    #[serde(serialize_with = "as_text")]
    pub(crate) application: [u8; 16],
    pub(crate) id: GlobalId,
    pub(crate) number: u32,
    #[serde(serialize_with = "as_hex")]
    pub(crate) proof: [u8; 32],
    pub(crate) name: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Acks {
    /// `None` in the specification's empty packet, which is the header alone.
    pub(crate) base: Option<u16>,
    #[serde(serialize_with = "as_hex")]
    pub(crate) bits: Vec<u8>,
}

impl Acks {
    /// Each sequence number up to the last 1 bit, and whether its packet was taken.
    pub(crate) fn verdicts(&self) -> impl Iterator<Item = (u16, bool)> {
        let bit = |index: usize| self.bits[index / 8] >> (index % 8) & 1 == 1;
        let len = (0..8 * self.bits.len()).rfind(|&index| bit(index)).map_or(0, |last| last + 1);
        (0..len).map(move |index| (self.base.unwrap_or(0).wrapping_add(index as u16), bit(index)))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Blast {
    pub(crate) ship: u16,
    /// X, Y and theta.
    pub(crate) pose: [f32; 3],
    pub(crate) centre: [f32; 2],
    pub(crate) falloff: f32,
    pub(crate) strength: f32,
    pub(crate) size: f32,
    pub(crate) blame: u8,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Fragment {
    pub(crate) operation: u32,
    pub(crate) index: u16,
    pub(crate) count: u16,
    #[serde(serialize_with = "as_hex")]
    pub(crate) payload: Vec<u8>,
}

fn as_hex<S: Serializer>(bytes: &impl AsRef<[u8]>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&hex::encode(bytes))
}

fn as_text<S: Serializer>(bytes: &impl AsRef<[u8]>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&String::from_utf8_lossy(bytes.as_ref()))
}

impl Datagram {
    pub(crate) fn names() -> Vec<&'static str> {
        [&["DISCOVER", "GAME"], Body::VARIANTS].concat()
    }

    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Discover {} => "DISCOVER",
            Self::Game { .. } => "GAME",
            Self::Packet { body, .. } => body.into(),
        }
    }

    pub(crate) fn packet(sequence: u16, body: Body) -> Self {
        Self::Packet { sequence, channel: body.device().map_or(0, Device::channel), body }
    }

    /// Reads a datagram whose channels are those of [`Device::channel`].
    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, WireError> {
        Self::decode_on(bytes, |channel| Device::from_repr(channel - 1))
    }

    /// Reads a datagram, given what each channel but 0 is bound to.
    pub(crate) fn decode_on(
        bytes: &[u8],
        device_on: impl Fn(u16) -> Option<Device>,
    ) -> Result<Self, WireError> {
        let mut reader = Reader(bytes);
        let datagram = if bytes.starts_with(DISCOVER) {
            reader.take(DISCOVER.len())?;
            Self::Discover {}
        } else if bytes.starts_with(GAME) {
            reader.take(GAME.len())?;
            let (overseer, peers) = (reader.u32()?, reader.u8()?);
            Self::Game { overseer, peers, has_password: reader.u8()? != 0, mode: reader.array()? }
        } else {
            let (sequence, channel) = (reader.u16()?, reader.u16()?);
            let body = match channel {
                0 => command(&mut reader)?,
                _ => payload(&mut reader, device_on(channel).ok_or(WireError::Channel(channel))?)?,
            };
            Self::Packet { sequence, channel, body }
        };
        reader.end(datagram)
    }

    pub(crate) fn encode(&self) -> Bytes {
        let mut out = Vec::new();
        match self {
            Self::Discover {} => out.extend(DISCOVER),
            Self::Game { overseer, peers, has_password, mode } => {
                out.extend(GAME);
                out.put_u32_le(*overseer);
                out.extend([*peers, u8::from(*has_password)]);
                out.extend(mode);
            }
            Self::Packet { sequence, channel, body } => {
                out.put_u16_le(*sequence);
                out.put_u16_le(*channel);
                body.put(&mut out);
            }
        }
        out.into()
    }
}

impl Body {
    /// `None` for the synchronous commands, which have channel 0.
    pub(crate) fn device(&self) -> Option<Device> {
        Some(match self {
            Self::Stx(_) | Self::Eot { .. } | Self::Ack { .. } | Self::Syn {} => return None,
            Self::Xon { .. } | Self::Xof { .. } => return None,
            Self::Ping { .. } | Self::Pong { .. } => Device::Latency,
            Self::Acks(_) => Device::Acknowledgement,
            Self::SequentialText { .. } => Device::SequentialText,
            Self::Text { .. } => Device::Text,
            Self::Connected { .. } | Self::Disconnected { .. } => Device::Connectivity,
            Self::Query { .. } | Self::QueryAll {} => Device::Connectivity,
            Self::Damage(_) => Device::Damage,
            Self::Fragment(_) => Device::Board,
        })
    }

    fn put(&self, out: &mut Vec<u8>) {
        let string = |out: &mut Vec<u8>, text: &str| out.extend(text.bytes().chain([0]));
        let about = |out: &mut Vec<u8>, kind: u8, peer: &GlobalId| {
            out.push(kind);
            put_address(out, peer.internet);
            put_address(out, peer.lan);
        };
        match self {
            Self::Stx(hello) => {
                out.push(0x02);
                out.extend(hello.version.iter().chain(&hello.application));
                put_address(out, hello.id.lan);
                put_address(out, hello.id.internet);
                out.put_u32_le(hello.number);
                out.extend(hello.proof);
                string(out, &hello.name);
            }
            Self::Eot { reason, l10n } => {
                out.push(0x04);
                string(out, reason);
                string(out, l10n);
            }
            Self::Ack { acknowledged } => {
                out.push(0x06);
                out.put_u16_le(*acknowledged);
            }
            Self::Syn {} => out.push(0x22),
            Self::Xon { open } => {
                out.push(0x11);
                let words = open.iter().flat_map(|&(device, channel)| [device, channel]);
                out.extend(words.flat_map(u16::to_le_bytes));
            }
            Self::Xof { close } => {
                out.push(0x13);
                out.extend(close.iter().flat_map(|channel| channel.to_le_bytes()));
            }
            Self::Ping { payload } => out.extend([0].iter().chain(payload)),
            Self::Pong { payload } => out.extend([1].iter().chain(payload)),
            Self::Acks(Acks { base, bits }) => out.extend(
                base.iter().flat_map(|base| base.to_le_bytes()).chain(bits.iter().copied()),
            ),
            Self::SequentialText { number, text } => {
                out.put_u64_le(*number);
                string(out, text);
            }
            Self::Text { text } => string(out, text),
            Self::Connected { peer } => about(out, 0, peer),
            Self::Disconnected { peer } => about(out, 1, peer),
            Self::Query { peer } => about(out, 2, peer),
            Self::QueryAll {} => out.push(3),
            Self::Damage(blast) => {
                out.put_u16_le(blast.ship);
                let shape = [blast.falloff, blast.strength, blast.size];
                let floats = blast.pose.into_iter().chain(blast.centre).chain(shape);
                out.extend(floats.flat_map(f32::to_le_bytes));
                out.push(blast.blame);
            }
            Self::Fragment(fragment) => {
                out.put_u32_le(fragment.operation);
                out.put_u16_le(fragment.index);
                out.put_u16_le(fragment.count);
                out.extend(&fragment.payload);
            }
        }
    }
}

fn command(reader: &mut Reader<'_>) -> Result<Body, WireError> {
    Ok(match reader.u8()? {
        0x02 => {
            let version = reader.array()?;
            let family =
                if version == Family::Ipv6.version() { Family::Ipv6 } else { Family::Ipv4 };
            Body::Stx(Box::new(Hello {
                version,
                application: reader.array()?,
                id: GlobalId { lan: address(reader, family)?, internet: address(reader, family)? },
                number: reader.u32()?,
                proof: reader.array()?,
                name: reader.string()?,
            }))
        }
        0x04 => Body::Eot { reason: reader.string()?, l10n: reader.string()? },
        0x06 => Body::Ack { acknowledged: reader.u16()? },
        0x22 => Body::Syn {},
        0x11 => Body::Xon { open: reader.repeat(|reader| Ok((reader.u16()?, reader.u16()?)))? },
        0x13 => Body::Xof { close: reader.repeat(Reader::u16)? },
        other => return Err(WireError::Unknown("synchronous command", other)),
    })
}

fn payload(reader: &mut Reader<'_>, device: Device) -> Result<Body, WireError> {
    let peer = |reader: &mut Reader<'_>| {
        let family = if reader.0.len() > IPV4_ID_LEN { Family::Ipv6 } else { Family::Ipv4 };
        Ok(GlobalId { internet: address(reader, family)?, lan: address(reader, family)? })
    };
    Ok(match device {
        Device::Latency => match reader.u8()? {
            0 => Body::Ping { payload: reader.rest() },
            1 => Body::Pong { payload: reader.rest() },
            other => return Err(WireError::Unknown("type of latency packet", other)),
        },
        Device::Acknowledgement => {
            let base = if reader.0.is_empty() { None } else { Some(reader.u16()?) };
            Body::Acks(Acks { base, bits: reader.rest() })
        }
        Device::SequentialText => Body::SequentialText {
            number: u64::from_le_bytes(reader.array()?),
            text: reader.string()?,
        },
        Device::Text => Body::Text { text: reader.string()? },
        Device::Connectivity => match reader.u8()? {
            0 => Body::Connected { peer: peer(reader)? },
            1 => Body::Disconnected { peer: peer(reader)? },
            2 => Body::Query { peer: peer(reader)? },
            3 => Body::QueryAll {},
            other => return Err(WireError::Unknown("type of connectivity packet", other)),
        },
        Device::Damage => Body::Damage(Blast {
            ship: reader.u16()?,
            pose: [reader.f32()?, reader.f32()?, reader.f32()?],
            centre: [reader.f32()?, reader.f32()?],
            falloff: reader.f32()?,
            strength: reader.f32()?,
            size: reader.f32()?,
            blame: reader.u8()?,
        }),
        Device::Board => Body::Fragment(Fragment {
            operation: reader.u32()?,
            index: reader.u16()?,
            count: reader.u16()?,
            payload: reader.rest(),
        }),
    })
}

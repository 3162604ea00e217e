//! How peers name one another.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use bytes::BufMut;
use serde::Serialize;
use strum::{IntoStaticStr, VariantArray};

use super::reader::{Reader, WireError};

/// The kind of address in a game's ids.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, IntoStaticStr, VariantArray)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub(crate) enum Family {
    #[default]
    Ipv4,
    Ipv6,
}

impl Family {
    /// The protocol version hash. It names the family, which nothing else in an STX does.
    pub(crate) fn version(self) -> [u8; 16] {
        match self {
            Self::Ipv4 => *b"mindtris-sim 1 4",
            Self::Ipv6 => *b"mindtris-sim 1 6",
        }
    }

    /// An address of the simulated network, which is IPv4, as this family writes it.
    pub(crate) fn address(self, ip: Ipv4Addr) -> IpAddr {
        match self {
            Self::Ipv4 => ip.into(),
            Self::Ipv6 => Ipv6Addr::from_bits(0xfd00 << 112 | u128::from(ip.to_bits())).into(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct GlobalId {
    pub(crate) lan: SocketAddr,
    pub(crate) internet: SocketAddr,
}

impl GlobalId {
    /// The numeric id in a LAN game.
    pub(crate) fn lan_number(self) -> u32 {
        match self.lan.ip() {
            IpAddr::V4(ip) => !(ip.to_bits() ^ Ipv4Addr::new(192, 168, 0, 0).to_bits()),
            IpAddr::V6(ip) => {
                (0..4).fold(0, |sum, word| sum ^ (ip.to_bits() >> (32 * word)) as u32)
            }
        }
    }

    /// Where this peer reaches `other`, on the simulated network.
    pub(crate) fn route_to(self, other: Self) -> SocketAddr {
        let is_local = self.internet.ip() == other.internet.ip();
        match if is_local { other.lan } else { other.internet } {
            SocketAddr::V6(it) => (Ipv4Addr::from_bits(it.ip().to_bits() as u32), it.port()).into(),
            address => address,
        }
    }
}

pub(super) fn put_address(out: &mut Vec<u8>, address: SocketAddr) {
    match address.ip() {
        IpAddr::V4(ip) => out.extend(ip.octets()),
        IpAddr::V6(ip) => out.extend(ip.segments().into_iter().flat_map(u16::to_le_bytes)),
    }
    out.put_u16_le(address.port());
}

pub(super) fn address(reader: &mut Reader<'_>, family: Family) -> Result<SocketAddr, WireError> {
    let ip = match family {
        Family::Ipv4 => IpAddr::from(reader.array::<4>()?),
        Family::Ipv6 => {
            let mut segments = [0; 8];
            for segment in &mut segments {
                *segment = reader.u16()?;
            }
            IpAddr::from(segments)
        }
    };
    Ok((ip, reader.u16()?).into())
}

//! Who is who in a simulated network.

use std::net::{IpAddr, Ipv4Addr};

/// A host, by its place in the protocol's list of hosts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HostId(pub usize);

impl HostId {
    /// The host's address: 192.168.0.1 for the first, and so on.
    pub fn ip(self) -> Ipv4Addr {
        Ipv4Addr::from_bits(FIRST_IP.to_bits() + self.0 as u32)
    }

    /// The host that has `ip` in a network of `hosts` hosts.
    pub fn at(ip: IpAddr, hosts: usize) -> Option<Self> {
        let IpAddr::V4(ip) = ip else { return None };
        let index = ip.to_bits().checked_sub(FIRST_IP.to_bits())? as usize;
        (index < hosts).then_some(Self(index))
    }
}

const FIRST_IP: Ipv4Addr = Ipv4Addr::new(192, 168, 0, 1);

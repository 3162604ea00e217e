//! The pcapng container, which takes packets of any transport.

use std::io::{self, Write};
use std::time::Duration;

use pcap_file::DataLink;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionBlock;
use pcap_file::pcapng::blocks::name_resolution::{Ipv4Record, NameResolutionBlock, Record};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::{PcapNgWriteError, PcapNgWriter};

use super::IpPacket;
use crate::sim::HostId;
use crate::time::Time;

const SNAP_LEN: u32 = 65_535;
/// An option's length has 16 bits.
const MAX_COMMENT_LEN: usize = u16::MAX as usize;

pub(super) struct CaptureFile<W: Write> {
    writer: PcapNgWriter<W>,
    /// The latest packet, held back because comments go with it.
    latest: Option<(Time, IpPacket)>,
    comments: Vec<String>,
}

impl<W: Write> CaptureFile<W> {
    pub(super) fn new(out: W, hosts: &[String]) -> io::Result<Self> {
        // One byte order, so that a run's capture is the same file on every machine.
        let mut writer =
            PcapNgWriter::with_endianness(out, pcap_file::Endianness::Little).map_err(to_io)?;
        let interface = InterfaceDescriptionBlock::new(DataLink::RAW, SNAP_LEN);
        writer.write_pcapng_block(interface).map_err(to_io)?;
        let records = hosts.iter().enumerate().map(|(index, name)| {
            Record::Ipv4(Ipv4Record { ip_addr: HostId(index).ip(), names: vec![name.into()] })
        });
        let names = NameResolutionBlock { records: records.collect(), options: Vec::new() };
        writer.write_pcapng_block(names).map_err(to_io)?;
        Ok(Self { writer, latest: None, comments: Vec::new() })
    }

    pub(super) fn packet(&mut self, at: Time, packet: IpPacket) -> io::Result<()> {
        self.write_latest()?;
        self.latest = Some((at, packet));
        Ok(())
    }

    /// Adds a comment to the latest packet, or to the first if there is none yet.
    pub(super) fn comment(&mut self, mut text: String) {
        text.truncate(text.floor_char_boundary(MAX_COMMENT_LEN));
        self.comments.push(text);
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.write_latest()?;
        self.writer.into_inner().flush()
    }

    fn write_latest(&mut self) -> io::Result<()> {
        let Some((at, IpPacket(bytes))) = self.latest.take() else { return Ok(()) };
        let option =
            |text: String| EnhancedPacketOption::Common(CommonOption::Comment(text.into()));
        let block = EnhancedPacketBlock {
            interface_id: 0,
            timestamp: Duration::from_millis(at.as_millis()),
            original_len: bytes.len() as u32,
            data: bytes.into(),
            options: self.comments.drain(..).map(option).collect(),
        };
        self.writer.write_pcapng_block(block).map(drop).map_err(to_io)
    }
}

fn to_io(error: PcapNgWriteError) -> io::Error {
    match error {
        PcapNgWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}

//! The trace as JSON lines.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::{Closing, Event, Happening, Observer, Packet, Protocol, Scenario};

/// The version in a trace's first line.
pub(crate) const FORMAT: u32 = 1;

/// Streams a run's events to `out`, one a line.
pub(crate) struct TraceWriter<W> {
    out: W,
    hosts: Vec<String>,
    /// The first write that failed. The run goes on, so that its verdict is not lost too.
    status: io::Result<()>,
}

impl<W: Write> TraceWriter<W> {
    pub(crate) fn new<P: Protocol>(out: W, scenario: &Scenario<P>) -> Self {
        let hosts = scenario.protocol.hosts();
        let mut start = json!({
            "t_ms": 0, "event": "start", "format": FORMAT, "protocol": P::catalogue().name,
            "seed": scenario.setup.seed, "crypto": scenario.setup.crypto, "hosts": hosts, "losses": true, });
        if let Some(revision) = scenario.protocol.other_revision() {
            start["revision"] = revision.into();
        }
        let mut writer = Self { out, hosts, status: Ok(()) };
        writer.write(&start);
        writer
    }

    pub(crate) fn finish(mut self) -> io::Result<W> {
        self.status?;
        self.out.flush()?;
        Ok(self.out)
    }

    fn write(&mut self, line: &Value) {
        if self.status.is_ok() {
            self.status = writeln!(self.out, "{line}");
        }
    }
}

impl<W: Write> Observer for TraceWriter<W> {
    fn observe(&mut self, event: &Event<'_>) {
        self.write(&to_json(event, &self.hosts));
    }
}

/// An event as its line in the trace.
pub(crate) fn to_json(event: &Event<'_>, hosts: &[String]) -> Value {
    let t_ms = event.at;
    let frame = |name: &str, packet: Packet<'_>| {
        let mut line = json!({
            "t_ms": t_ms, "event": name, "from": hosts[packet.from.0], "to": hosts[packet.to.0],
            "message": packet.message, "id": packet.id,
        });
        match packet.ports {
            Some(ports) => line["ports"] = json!(ports),
            None => line["connection"] = packet.connection.0.into(),
        }
        line
    };
    match event.what {
        Happening::Boot(host) => json!({"t_ms": t_ms, "event": "boot", "host": hosts[host.0]}),
        Happening::Halt(host) => json!({"t_ms": t_ms, "event": "halt", "host": hosts[host.0]}),
        Happening::Dial { connection, from, to, port } => json!({
            "t_ms": t_ms, "event": "dial", "from": hosts[from.0], "to": hosts[to.0], "port": port, "connection": connection.0,
        }),
        Happening::DialFailed { connection, from, to, refused } => json!({
            "t_ms": t_ms, "event": "dial-failed", "from": hosts[from.0], "to": hosts[to.0], "refused": refused, "connection": connection.0,
        }),
        Happening::Lost(packet) => frame("lost", packet),
        Happening::Open { connection, from, to, port } => json!({
            "t_ms": t_ms, "event": "open", "from": hosts[from.0], "to": hosts[to.0],
            "port": port, "connection": connection.0,
        }),
        Happening::Close { connection, host, peer, how } => {
            let mut line = json!({
                "t_ms": t_ms, "event": "close", "host": hosts[host.0], "peer": hosts[peer.0],
                "connection": connection.0,
            });
            if how != Closing::Closed {
                line["how"] = <&str>::from(how).into();
            }
            line
        }
        Happening::Send(packet) => {
            let mut line = frame("send", packet);
            line["hex"] = hex::encode(packet.bytes).into();
            if let Some(reading) = packet.reading {
                line["fields"] = reading.fields();
            }
            line
        }
        Happening::Receive(packet) => frame("receive", packet),
        Happening::Note(host, note) => json!({
            "t_ms": t_ms, "event": "note", "host": hosts[host.0], "note": note.name(),
            "text": note.to_string(), "fields": note.fields(),
        }),
        Happening::FaultStart(index, fault) => json!({
            "t_ms": t_ms, "event": "fault", "index": index, "text": fault.headline(), "fault": fault,
        }),
        Happening::FaultEnd(index, fault) => {
            json!({"t_ms": t_ms, "event": "heal", "index": index, "text": fault.headline()})
        }
        Happening::Violation(violation) => json!({
            "t_ms": t_ms, "event": "violation", "invariant": violation.invariant,
            "rule": violation.rule, "detail": violation.detail,
            "hosts": violation.hosts.iter().map(|host| &hosts[host.0]).collect::<Vec<_>>(),
        }),
    }
}

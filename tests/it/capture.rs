//! `--pcap` and the dissector. The judge is tshark, which only ever reads files here.

use std::collections::BTreeMap;
use std::path::Path;

use assert_cmd::Command;
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

use crate::support::{complaint, json, json_lines, sim, stdout};

const DISSECTOR: &str = concat!("lua_script:", env!("CARGO_MANIFEST_DIR"), "/wireshark/dgmt.lua");

/// Long enough a lobby for frames of several segments, and every fault that disturbs TCP.
const ROUGH: &str = r#"
format = 1
seed = 1
players = 12
sudden_death = 10
fault = [
  { kind = "reset", host = "bot1", at = "200ms" },
  { kind = "partition", host = "bot2", after = "BEGIN_GAME", for = "2s" },
  { kind = "reset", host = "bot3", after = "BEGIN_GAME", at = "300ms" },
  { kind = "crash", host = "bot4", after = "BEGIN_GAME", at = "500ms" },
  { kind = "power-cut", host = "bot5", after = "BEGIN_GAME", at = "700ms" },
]
"#;

/// The report and the trace of a run, and a folder with its `run.pcapng`.
fn record(arguments: &str) -> (Value, Vec<Value>, TempDir) {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("rough.toml"), ROUGH).unwrap();
    let line = format!("run {arguments} --crypto model --pcap run.pcapng --trace run.jsonl");
    let report = json(sim(&line).current_dir(&folder), 0);
    (report, json_lines(&folder.path().join("run.jsonl")), folder)
}

fn tshark(folder: &TempDir, arguments: &[&str]) -> String {
    let mut command = Command::new("tshark");
    command.current_dir(folder).env("WIRESHARK_CONFIG_DIR", folder.path());
    command.args(["-r", "run.pcapng", "-X", DISSECTOR, "-N", "n"]);
    command.args(["-o", "nameres.use_external_name_resolver:false"]);
    command.args(["-o", "tcp.check_checksum:true", "-o", "ip.check_checksum:true"]);
    stdout(command.args(arguments), 0)
}

/// A line for each packet that `filter` admits, with `fields` between tabs.
fn select(folder: &TempDir, filter: &str, fields: &str) -> String {
    let mut arguments = vec!["-Y", filter, "-T", "fields"];
    arguments.extend(fields.split(' ').flat_map(|field| ["-e", field]));
    tshark(folder, &arguments)
}

fn message_counts(folder: &TempDir) -> Value {
    let mut counts = BTreeMap::<String, u64>::new();
    for name in select(folder, "dgmt", "dgmt.message").lines().flat_map(|line| line.split(',')) {
        *counts.entry(name.to_owned()).or_default() += 1;
    }
    json!(counts)
}

fn events<'a>(trace: &'a [Value], kind: &'a str) -> impl Iterator<Item = &'a Value> {
    trace.iter().filter(move |line| line["event"] == kind)
}

#[test]
fn a_capture_changes_nothing_and_repeats_byte_for_byte() {
    let read = |folder: &TempDir| std::fs::read(folder.path().join("run.pcapng")).unwrap();
    let (report, _, folder) = record("split-streams");
    assert_eq!(report, json(&mut sim("run split-streams --crypto model"), 0));
    assert!(read(&folder).starts_with(b"\x0a\x0d\x0d\x0a"));
    let again = tempdir().unwrap();
    sim("run split-streams --crypto model --pcap run.pcapng")
        .current_dir(&again)
        .assert()
        .success();
    assert!(read(&folder) == read(&again));
}

#[test]
fn a_capture_that_cannot_be_written_is_an_error() {
    let line = "run split-streams --crypto model --pcap";
    assert!(complaint(sim(line).arg("no/such/folder.pcapng")).contains("cannot write"));
    if Path::new("/dev/full").exists() {
        assert!(complaint(sim(line).arg("/dev/full")).contains("cannot write /dev/full"));
    }
}

#[test]
#[ignore = "needs tshark"]
fn needs_tshark_follows_every_stream_through_faults() {
    let (report, trace, folder) = record("rough.toml");
    let flawed = "tcp.analysis.flags || _ws.expert.severity >= warning || tcp.len > 1460 \
                  || tcp.checksum.status != 1 || ip.checksum.status != 1";
    assert_eq!(select(&folder, flawed, "frame.number _ws.expert.message"), "");
    assert_eq!(message_counts(&folder), report["messages"]);
    assert!(events(&trace, "send").any(|send| send["hex"].as_str().unwrap().len() > 2 * 1460));
    assert!(select(&folder, "frame.comment", "frame.comment").contains("bot4 dies"));

    let opens: Vec<&Value> = events(&trace, "open").collect();
    let follow: Vec<String> = (0..opens.len()).map(|n| format!("-zfollow,tcp,raw,{n}")).collect();
    let arguments: Vec<&str> = follow.iter().map(String::as_str).chain(["-q"]).collect();
    let followed = tshark(&folder, &arguments);
    for (number, open) in opens.iter().enumerate() {
        let (_, rest) = followed.split_once(&format!("tcp.stream eq {number}\n")).unwrap();
        let lines = rest.lines().skip(2).take_while(|line| !line.starts_with('='));
        // The listener's bytes are indented.
        let (back, forth): (Vec<&str>, Vec<&str>) = lines.partition(|line| line.starts_with('\t'));
        for (host, lines) in [(&open["from"], forth), (&open["to"], back)] {
            let sent: String = events(&trace, "send")
                .filter(|send| send["connection"] == open["connection"] && send["from"] == *host)
                .map(|send| send["hex"].as_str().unwrap())
                .collect();
            assert!(lines.concat().replace('\t', "") == sent, "stream {number} from {host}");
        }
    }
}

#[test]
#[ignore = "needs tshark"]
fn needs_tshark_shows_times_names_and_relayed_fields() {
    let (report, trace, folder) = record("cut-link");
    assert_eq!(message_counts(&folder), report["messages"]);
    let relayed = events(&trace, "send").filter(|send| send["message"] == "MESSAGE_FROM");
    let (send, inner) = relayed
        .map(|send| {
            let decoded = stdout(sim("decode").write_stdin(send["hex"].as_str().unwrap()), 0);
            (send, serde_json::from_str::<Value>(&decoded).unwrap()["fields"]["inner"].take())
        })
        .find(|(_, inner)| inner["message"] == "ROUND")
        .unwrap();
    let ms = send["t_ms"].as_u64().unwrap();
    let values =
        [&send["from"], &send["to"], &inner["fields"]["round"], &inner["fields"]["signature"]];
    let values = values.map(|value| value.to_string().replace('"', "")).join("\t");
    let fields = "frame.time_epoch ip.src_host ip.dst_host dgmt.round dgmt.signature";
    let shown = select(&folder, "dgmt.inner_message == \"ROUND\"", fields);
    assert_eq!(
        shown.lines().next().unwrap(),
        format!("{}.{:03}000000\t{values}", ms / 1000, ms % 1000)
    );
}

#[test]
#[ignore = "needs tshark"]
fn needs_tshark_cuts_frames_and_marks_junk_on_any_port() {
    let segments = [
        // Two frames, and one that is split in its magic and in its body.
        "44474d54000b0001020001 44474d540006 4447",
        "4d54000c82",
        "0003c3a97a",
        // No magic, an unknown type, an unknown code, a field cut short, and a size below the header.
        "3f0102 44474d5400077f 44474d5400088105 44474d5400080205 44474d540001",
        // A relayed keep-alive, and the messages that few runs have.
        "44474d54503250001612030009 44474d545032500009",
        "44474d5400080702 44474d54000706 44474d54000b1101020304 44474d54000c130000000907",
        "44474d54000e9300000009020506",
    ];
    let mut bytes = Vec::new();
    let mut file = pcap_file::pcap::PcapWriter::new(&mut bytes).unwrap();
    let mut sequence = 1;
    for segment in segments {
        let payload = hex::decode(segment.replace(' ', "")).unwrap();
        let mut packet = Vec::new();
        let ip = etherparse::PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4(
            [10, 0, 0, 1],
            [10, 0, 0, 2],
            64,
        );
        ip.tcp(50_001, 50_002, sequence, 9999).ack(1).write(&mut packet, &payload).unwrap();
        sequence += payload.len() as u32;
        let packet =
            pcap_file::pcap::PcapPacket::new(Default::default(), packet.len() as u32, packet);
        file.write_packet(&packet.unwrap()).unwrap();
    }
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("run.pcapng"), bytes).unwrap();
    let expected = json!({
        "HELLO_FROM_CLIENT": 1, "KEEP_ALIVE": 1, "LOGIN_REPLY": 1, "JUNK": 5, "MESSAGE_FROM": 1,
        "KICK_USER_FROM_LOBBY": 1, "LEAVE_LOBBY": 1, "LOADED_GAME": 1, "GIVE_NEW_PIECES": 1,
        "NEW_PIECES": 1,
    });
    assert_eq!(message_counts(&folder), expected);
    assert_eq!(select(&folder, "_ws.lua.error || dgmt.malformed", "frame.number"), "4\n");
    let tree = tshark(&folder, &["-V"]);
    assert!(!tree.contains("Lua Error"));
    for field in ["version: 1.2.0.1", "display_name: éz", "inner_message: KEEP_ALIVE", "piece: 6"]
    {
        assert!(tree.contains(field), "{field}");
    }
}

//! Frames recorded from the MindTris programs of 2010. They are not part of this repository: set
//! `DGMT_VECTORS` to their folder and run with `--ignored`.

use std::path::PathBuf;

use bytes::Bytes;
use mindtris_sim::dgmt::wire::{Frame, Framer, Link, Revision};
use serde_json::Value;

/// The lines of one file, each with the frame that it records.
fn recorded(file: &str) -> Vec<(Bytes, Value)> {
    let folder = std::env::var_os("DGMT_VECTORS").expect("DGMT_VECTORS must name the folder");
    let path = PathBuf::from(folder).join(file);
    let text = std::fs::read_to_string(&path)
        .unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()));
    assert!(!text.is_empty(), "{file} is empty");
    let parse = |line| {
        let vector: Value = serde_json::from_str(line).unwrap();
        (hex::decode(vector["hex"].as_str().unwrap()).unwrap().into(), vector)
    };
    text.lines().map(parse).collect()
}

/// Drops the sign byte that Java puts before a modulus, and collects the moduli that had one.
fn strip_sign_bytes(fields: &mut Value, stripped: &mut Vec<String>) {
    if let Some(Value::String(modulus)) = fields.get_mut("modulus")
        && modulus.starts_with("00")
    {
        modulus.drain(..2);
        stripped.push(modulus.clone());
    }
    match fields {
        Value::Object(map) => map.values_mut().for_each(|field| strip_sign_bytes(field, stripped)),
        Value::Array(items) => items.iter_mut().for_each(|item| strip_sign_bytes(item, stripped)),
        _ => {}
    }
}

/// A server-link frame without those sign bytes, with its lengths mended.
fn without_sign_bytes(wire: &[u8], moduli: &[String]) -> String {
    let mut text = hex::encode(wire);
    for modulus in moduli {
        let len = modulus.len() / 2;
        let padded = format!("{:04x}00{modulus}", len + 1);
        text = text.replacen(&padded, &format!("{len:04x}{modulus}"), 1);
        text.replace_range(8..12, &format!("{:04x}", text.len() / 2));
    }
    text
}

#[test]
#[ignore = "needs DGMT_VECTORS"]
fn every_recorded_frame_decodes_to_its_fields_and_encodes_to_its_bytes() {
    for (wire, vector) in recorded("dgmt-1.2.0.1.jsonl") {
        let frame = Frame::decode(&wire).unwrap_or_else(|error| panic!("{error}: {vector}"));
        let (direction, link) = match frame {
            Frame::Client(_) => ("client_to_server", Link::Server),
            Frame::Server(_) => ("server_to_client", Link::Server),
            Frame::Peer(_) => ("peer", Link::Peer),
        };
        assert_eq!(vector["direction"], direction, "{vector}");
        assert_eq!(vector["message"], frame.name(), "{vector}");

        let (mut fields, mut moduli) = (vector["fields"].clone(), Vec::new());
        strip_sign_bytes(&mut fields, &mut moduli);
        assert_eq!(frame.fields(), fields);
        assert_eq!(hex::encode(frame.encode().unwrap()), without_sign_bytes(&wire, &moduli));

        let mut framer = Framer::new(link);
        framer.push(&wire);
        assert_eq!(framer.next_frame(), Ok(Some(wire)));
    }
}

#[test]
#[ignore = "needs DGMT_VECTORS"]
fn a_frame_of_another_dialect_is_read_or_refused_with_a_reason() {
    for (wire, vector) in
        ["dgmt-dialects.jsonl", "dgmt-1.1.0.1.jsonl", "dgmt-1.2.0.1.jsonl"].map(recorded).concat()
    {
        for &revision in Revision::ALL {
            match Frame::decode_as(&wire, revision) {
                Ok(frame) => {
                    assert!(frame.fields_as(revision).is_object());
                    assert_eq!(
                        Frame::decode_as(&frame.encode_as(revision).unwrap(), revision),
                        Ok(frame)
                    );
                }
                Err(error) => assert!(error.offset <= wire.len(), "{error}: {vector}"),
            }
        }
    }
}

#[test]
#[ignore = "needs DGMT_VECTORS"]
fn every_frame_of_the_older_revision_decodes_to_its_fields_and_encodes_to_its_bytes() {
    let old = Revision::V1_1_0_1;
    for (wire, vector) in recorded("dgmt-1.1.0.1.jsonl") {
        let frame =
            Frame::decode_as(&wire, old).unwrap_or_else(|error| panic!("{error}: {vector}"));
        assert_eq!(vector["message"], frame.name(), "{vector}");
        assert_eq!(frame.fields_as(old), vector["fields"]);
        assert_eq!(frame.encode_as(old).unwrap(), wire);
    }
}

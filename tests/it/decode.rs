//! `decode` on the dumps that people paste.

use serde_json::Value;

use crate::support::{sim, stdout};

const HELLO: &str = "44474d54000b0001020001";

fn decoded(protocol: &str, text: &str) -> Vec<Value> {
    let text = stdout(sim("decode --protocol").arg(protocol).write_stdin(text), 0);
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn every_kind_of_dump_gives_the_frames_of_plain_hex() {
    let three = decoded("dgmt", &format!("{HELLO}\n").repeat(3));
    assert_eq!(three[2]["message"], "HELLO_FROM_CLIENT");
    for dump in [
        "00000000: 4447 4d54 000b 0001 0200 0144 474d 5400  DGMT.......DGMT.\n00000010: 0b00 0102 0001 4447 4d54 000b 0001 0200  ......DGMT......\n00000020: 01                                       .\n",
        "44474d54000b000102000144474d54000b000102000144474d54000b0001\n020001\n",
        "00000000  44 47 4d 54 00 0b 00 01  02 00 01 44 47 4d 54 00  |DGMT.......DGMT.|\n00000010  0b 00 01 02 00 01 44 47  4d 54 00 0b 00 01 02 00  |......DGMT......|\n00000020  01                                                |.|\n00000021\n",
        "0000   44 47 4d 54 00 0b 00 01 02 00 01 44 47 4d 54 00\r\n0010   0b 00 01 02 00 01 44 47 4d 54 00 0b 00 01 02 00\r\n0020   01\r\n",
        "00000000  44 47 4d 54 00 0b 00 01  02 00 01                  DGMT.... ...\n    00000000  44 47 4d 54 00 0b 00 01  02 00 01                  DGMT.... ...\n0000000B  44 47 4d 54 00 0b 00 01  02 00 01                  DGMT.... ...\n",
        &"char peer0_0[] = { /* Packet 4 */\n0x44, 0x47, 0x4d, 0x54, 0x00, 0x0b, 0x00, 0x01, \n0x02, 0x00, 0x01 };\n".repeat(3),
        &"\"\\x44\\x47\\x4d\\x54\\x00\\x0b\" \\\n\"\\x00\\x01\\x02\\x00\\x01\"\n".repeat(3),
        &"0000  00 00 00 00 00 02 00 00 00 00 00 01 08 00 45 00   ..............E.\n0010  00 33 00 00 40 00 40 06 00 00 7f 00 00 01 7f 00   .3..@.@.........\n0020  00 01 c0 00 05 63 00 00 00 01 00 00 00 01 50 18   .....c........P.\n0030  ff ff 00 00 00 00 44 47 4d 54 00 0b 00 01 02 00   ......DGMT......\n0040  01                                                .\n\n".repeat(3),
    ] {
        assert_eq!(decoded("dgmt", dump), three, "{dump}");
    }
}

#[test]
fn a_star_in_a_hexdump_repeats_the_line_before() {
    let zeros = "00 00 00 00 00 00 00 00  00 00 00 00 00 00 00 00  |................|";
    let dump = format!(
        "00000000  05 00 02 00 00 00 00 00  00 00 00 00 00 00 00 00  |................|\n00000010  {zeros}\n*\n00000040  01  |.|\n00000041\n"
    );
    assert_eq!(
        decoded("abendstern", &dump),
        decoded("abendstern", &format!("05000200{}01", "00".repeat(60)))
    );
}

#[test]
fn an_empty_acknowledgement_is_the_bare_header() {
    assert_eq!(decoded("abendstern", "05000200")[0]["message"], "ACKS");
}

#[test]
fn a_big_int_may_have_leading_zeros_and_a_bad_one_is_named() {
    let offer = |modulus: &str| {
        format!("f09fa691 01 03 01{:02x}01 {}", modulus.len(), hex::encode(format!("2{modulus}5")))
    };
    let full = "F".repeat(128);
    assert_eq!(
        decoded("circlescape", &offer(&format!("00{full}"))),
        decoded("circlescape", &offer(&full))
    );
    let refusal =
        stdout(sim("decode --protocol circlescape").write_stdin(offer(&format!("1{full}"))), 2);
    assert!(refusal.contains("up to 512 bits"), "{refusal}");
}

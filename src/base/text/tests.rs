use super::*;
use crate::esip::tests::Trickle;

const TEXT: &str = "device = \"/dev/ttyS0\"\r\n# Zürich, 東京 🛰\r\n";

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, Default::default())
        .read_to_end(&mut packed)
        .unwrap();
    packed
}

fn read(bytes: &[u8], at_a_time: usize) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    reader(Trickle(bytes, at_a_time)).read_to_end(&mut text)?;
    Ok(text)
}

fn read_file(bytes: &[u8], limit: u64) -> io::Result<String> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, bytes)?;
    read_small(file.path(), limit)
}

#[test]
fn every_way_of_saving_reads_alike() {
    for mark in ["", "\u{feff}"] {
        for text in [TEXT, "a", ""] {
            let saved = format!("{mark}{text}");
            let (little, big) = (
                utf16(&saved, u16::to_le_bytes),
                utf16(&saved, u16::to_be_bytes),
            );
            let packed = [
                gzip(saved.as_bytes()),
                gzip(&little),
                [gzip(&big), gzip(b"")].concat(),
            ];
            for bytes in [saved.as_bytes(), &little, &big]
                .into_iter()
                .chain(packed.iter().map(Vec::as_slice))
            {
                for at_a_time in [1, 3, 4096] {
                    assert_eq!(
                        read(bytes, at_a_time).unwrap(),
                        text.as_bytes(),
                        "{bytes:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn line_noise_is_not_taken_for_an_encoding() {
    for noise in [
        &b"\0"[..],
        b"\0\0\0\0\0\0\0\0\0",
        b"\xFF\xFE",
        b"\xFE\xFF\x80\x03",
        b"x\0",
        b"\xFF\xFE\0\0",
    ] {
        let bytes = [noise, b"$GPZDA,014811.000,13,09,2013,+00,00*7B\r\n"].concat();
        assert_eq!(read(&bytes, 4096).unwrap(), bytes);
    }
}

#[test]
fn what_cannot_be_unpacked_is_refused_by_name() {
    let packed = gzip(&[b'x'; 100_000]);
    for (bytes, cause) in [
        (&packed[..packed.len() - 9], "cut short"),
        (&gzip(&packed), "gunzip"),
        (b"\xFD7zXZ\0\0\x04", "unxz"),
    ] {
        let error = read(bytes, 4096).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidData);
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert_eq!(
        read_file(&packed, 1000).unwrap_err().kind(),
        ErrorKind::FileTooLarge
    );
}

#[test]
fn utf32_is_refused_by_name() {
    for to_bytes in [u32::to_le_bytes, u32::to_be_bytes] {
        let bytes: Vec<_> = "\u{feff}abc"
            .chars()
            .flat_map(|c| to_bytes(c.into()))
            .collect();
        assert!(
            read(&bytes, 4096)
                .unwrap_err()
                .to_string()
                .contains("UTF-32")
        );
    }
}

#[test]
fn a_small_file_gets_plain_line_ends_and_survives_a_code_page() {
    let text = read_file(b"a\r\nb\rc\n# Z\xFCrich", 100).unwrap();
    assert_eq!(text, "a\nb\nc\n# Z\u{fffd}rich");
}

#[test]
fn a_large_file_and_a_directory_are_refused() {
    assert_eq!(read_file(b"12345", 5).unwrap(), "12345");
    assert!(
        read_file(b"123456", 5)
            .unwrap_err()
            .to_string()
            .contains("limit of 5 bytes")
    );
    let endless = read_small(Path::new("/dev/zero"), 4096).unwrap_err();
    assert_eq!(endless.kind(), ErrorKind::FileTooLarge);
    let directory = read_small(&std::env::temp_dir(), 5).unwrap_err();
    assert!(directory.to_string().contains("directory"));
}

#[test]
fn control_characters_are_shown_not_obeyed() {
    assert_eq!(printable("Zürich \"a\\b\""), "Zürich \"a\\b\"");
    let shown = printable("a\n\x1b[2J\u{9b}\u{202e}");
    assert_eq!(shown, r"a\n\u{1b}[2J\u{9b}\u{202e}");
}

//! A quick proof that some lines of a text file need no closer look.

/// The number of lines, if each is ended, has `width` fields with no quotation mark, and starts
/// with a printable character that is not the separator.
pub fn plain_lines(text: &[u8], separator: u8, width: usize) -> Option<usize> {
    let (mut lines, mut fields, mut fresh) = (0, 1, true);
    for &byte in text {
        if byte == b'"' || (fresh && (!byte.is_ascii_graphic() || byte == separator)) {
            return None;
        }
        fields += usize::from(byte == separator);
        fresh = byte == b'\n';
        if fresh {
            if fields != width {
                return None;
            }
            (lines, fields) = (lines + 1, 1);
        }
    }
    (fresh && lines > 0).then_some(lines)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_full_unquoted_lines_are_plain() {
        assert_eq!(plain_lines(b"1,a\n20,\n", b',', 2), Some(2));
        for text in [
            "",
            "1,a",
            "1,a\n\n",
            "1\n2,a,b\n",
            ",a\n",
            " 1,a\n",
            "1,\"a\"\n",
        ] {
            assert_eq!(plain_lines(text.as_bytes(), b',', 2), None, "{text}");
        }
    }
}

//! Formats a line of a file for a message.

use std::ops::Range;

use super::advice::is_unusual_space;
use super::place::Place;
use crate::config::connection::mask_ranges;

/// The most characters of a line that are shown.
const MAX_WIDTH: usize = 120;

/// How many of them are kept for what follows the mistake.
const WIDTH_AFTER: usize = 40;

/// Returns the line at `place` after its number, with the `hidden` ranges masked. A long line is
/// cut around the mistake.
pub(super) fn line(place: &Place<'_>, hidden: &[Range<usize>]) -> String {
    // The line is masked before it is cut, because the cut may remove the name of a secret.
    let masked = mask_ranges(place.line, hidden.to_vec());
    let (before, after) = masked.split_at(masked_column(place, hidden));
    let before = before.trim_start_matches([' ', '\t']);
    let after = after.trim_end_matches([' ', '\t']);

    let reserved = escaped(fitting_start(after, WIDTH_AFTER)).chars().count();
    let shown_before = fitting_end(before, MAX_WIDTH - reserved);
    let used = escaped(shown_before).chars().count();
    let shown_after = fitting_start(after, MAX_WIDTH - used);

    let ellipsis = |shown: &str, whole: &str| if shown.len() < whole.len() { "..." } else { "" };
    let line = format!(
        "{} | {}{}{}{}",
        place.number(),
        ellipsis(shown_before, before),
        escaped(shown_before),
        escaped(shown_after),
        ellipsis(shown_after, after),
    );
    line.trim_end().to_owned()
}

/// Returns the offset of the mistake in the masked line. Inside a secret, that is the mask's end.
fn masked_column(place: &Place<'_>, hidden: &[Range<usize>]) -> usize {
    let column = place.column;
    let earlier = hidden.iter().filter(|range| range.start < column);
    let clipped = earlier.map(|range| range.start..range.end.min(column));
    mask_ranges(&place.line[..column], clipped.collect()).len()
}

fn fitting_start(text: &str, width: usize) -> &str {
    &text[..fitting_length(text.chars(), width)]
}

fn fitting_end(text: &str, width: usize) -> &str {
    &text[text.len() - fitting_length(text.chars().rev(), width)..]
}

/// Returns how many bytes of `characters` fit into `width` once they are escaped.
fn fitting_length(characters: impl Iterator<Item = char>, width: usize) -> usize {
    let mut used = 0;
    let fitting = characters.take_while(|&character| {
        used += escaped(character.encode_utf8(&mut [0; 4])).chars().count();
        used <= width
    });
    fitting.map(char::len_utf8).sum()
}

/// Escapes the characters that cannot be seen, or that change how a terminal shows the others.
pub(super) fn escaped(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        let is_bidirectional =
            matches!(character, '\u{61c}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character == '\t' {
            shown.push(' ');
        } else if character.is_control() || is_bidirectional || is_unusual_space(character) {
            shown.extend(character.escape_unicode());
        } else {
            shown.push(character);
        }
    }
    shown
}

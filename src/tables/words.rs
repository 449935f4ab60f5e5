//! What the text of a cell looks like: a title, a unit, a stand-in for a number, or the label of a summary.

use super::numbers::readings;

/// A title without its units in brackets, and with `_` between its words.
pub(crate) fn bare_title(title: &str) -> String {
    let end =
        title.char_indices().skip(1).find(|(_, letter)| matches!(letter, '(' | '[')).map_or(title.len(), |(at, _)| at);
    let name = &title[..end];
    name.split_once(" / ").map_or(name, |(quantity, _)| quantity).trim().trim_end_matches(':').replace([' ', '-'], "_")
}

/// Whether people write this in place of a number: `1,200`, `<0.01`, `-`, `n.d.`, `#N/A`.
pub(crate) fn stands_for_number(text: &str) -> bool {
    const GAPS: [&str; 18] = [
        "-", "--", "–", "—", "?", "nan", "n/a", "n.a.", "null", "none", "n.d.", "n.d", "bdl", "lod", "loq", "missing",
        "tbd", "overflow",
    ];
    let core = text.trim_start_matches(['<', '>', '≤', '≥', '~', '≈', '=', ' ', '(']).trim_end_matches(['*', ')']);
    readings(core).iter().any(Option::is_some)
        || text.starts_with('#') && text.ends_with(['!', '?', 'A'])
        || matches!(text, "NA" | "ND" | "###")
        || GAPS.iter().any(|gap| core.eq_ignore_ascii_case(gap))
}

pub(crate) fn is_unit(text: &str) -> bool {
    const PLAIN: &str = "s ms us ns sec min h hr hrs d day days wk yr year years m mm cm km um nm in ft mi g mg kg ug t lb \
        L l mL ml uL mol mmol kmol M mM uM nM K C F degC Pa kPa MPa hPa bar mbar atm psi J kJ MJ W kW MW Wh kWh MWh V mV A mA \
        N kN Hz kHz rpm ppm ppb AU mAU a.u. au deg rad m2 m3 cm3 bbl kbbl pcs units counts EUR USD GBP CHF seconds minutes hours";
    let is_bracketed = text.starts_with(['(', '[']) && text.ends_with([')', ']']);
    let has_sign =
        text.contains(['/', '°', '%', '^', 'µ', 'μ', '²', '³', '€', '$', '£', '·', 'Ω']) && !stands_for_number(text);
    text.chars().count() <= 20 && (is_bracketed || has_sign || PLAIN.split(' ').any(|unit| unit == text))
}

/// Whether this could label a row of sums or means.
pub(crate) fn is_summary_label(text: &str) -> bool {
    const WORDS: [&str; 12] =
        ["total", "totals", "sum", "summe", "gesamt", "all", "overall", "average", "avg", "mean", "totale", "totaal"];
    text.split(|letter: char| !letter.is_alphabetic())
        .any(|word| WORDS.iter().any(|known| word.eq_ignore_ascii_case(known)))
}

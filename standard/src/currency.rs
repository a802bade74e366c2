//! Money in units. Every currency counts as a pure number, so only its name tells it apart.

use crate::units::strip;

/// The codes of ISO 4217, with some that were withdrawn but still stand in price histories.
const CODES: &[u8] = b"\
    AEDAFNALLAMDANGAOAARSAUDAWGAZNBAMBBDBDTBGNBHDBIFBMDBNDBOBBRLBSDBTNBWPBYNBZDCADCDFCHFCLPCNY\
    COPCRCCUPCVECZKDJFDKKDOPDZDEGPERNETBEURFJDFKPGBPGELGHSGIPGMDGNFGTQGYDHKDHNLHRKHTGHUFIDRILS\
    INRIQDIRRISKJMDJODJPYKESKGSKHRKMFKPWKRWKWDKYDKZTLAKLBPLKRLRDLSLLYDMADMDLMGAMKDMMKMNTMOPMRU\
    MURMVRMWKMXNMYRMZNNADNGNNIONOKNPRNZDOMRPABPENPGKPHPPKRPLNPYGQARRONRSDRUBRWFSARSBDSCRSDGSEK\
    SGDSHPSLESOSSRDSSPSTNSVCSYPSZLTHBTJSTMTTNDTOPTRYTTDTWDTZSUAHUGXUSDUYUUZSVEDVESVNDVUVWSTXAF\
    XCDXCGXOFXPFYERZARZMWZWG";
const SIGNS: [(&str, &str); 3] = [("$", "USD"), ("€", "EUR"), ("£", "GBP")];

/// The code of the currency that a text begins with, and the rest of the text.
pub(crate) const fn leading(text: &[u8]) -> Option<(&'static [u8], &[u8])> {
    let mut index = 0;
    while index < SIGNS.len() {
        if let Some(rest) = strip(text, SIGNS[index].0.as_bytes()) {
            return Some((SIGNS[index].1.as_bytes(), rest));
        }
        index += 1;
    }
    let mut codes = CODES;
    while let Some((code, others)) = codes.split_at_checked(3) {
        match strip(text, code) {
            None | Some([b'a'..=b'z' | b'A'..=b'Z', ..]) => codes = others,
            Some(rest) => return Some((code, rest)),
        }
    }
    None
}

/// The code of the currency in a unit such as `EUR/MWh` or `$/h`.
pub fn of(unit: &str) -> Option<&'static str> {
    let code = unit.split(['/', '.', '*', '(']).find_map(|symbol| leading(symbol.as_bytes()))?.0;
    str::from_utf8(code).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_codes_are_whole_and_in_order() {
        assert!(CODES.len().is_multiple_of(3) && CODES.chunks(3).is_sorted());
    }

    #[test]
    fn finds_the_currency_wherever_it_stands() {
        let units = ["NOK", "€/MWh", "W/(SEK/kWh)", "kg.$", "MWh", "ALLOY"];
        assert_eq!(units.map(of), [Some("NOK"), Some("EUR"), Some("SEK"), Some("USD"), None, None]);
    }
}

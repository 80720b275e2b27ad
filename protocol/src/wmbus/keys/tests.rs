//! The text of key files, as people and suppliers write it. `$K` in a case stands for a key.

use super::list::Gathered;
use super::*;

const KEY: &str = "000102030405060708090A0B0C0D0E0F";

fn parse(text: &str) -> Result<Keys, String> {
    text.replace("$K", KEY).parse().map_err(|error: KeyLineError| error.to_string())
}

fn warnings(text: &str) -> Vec<String> {
    let mut gathered = Gathered::default();
    assert_eq!(text::read(&text.replace("$K", KEY), &mut gathered), Ok(None));
    gathered.warnings
}

#[track_caller]
fn assert_all_give(expected: &str, texts: &[&str]) {
    let expected = parse(expected).unwrap();
    for text in texts {
        assert_eq!(parse(text).as_ref(), Ok(&expected), "{text}");
        assert_eq!(warnings(text), [""; 0], "{text}");
    }
}

#[test]
fn headings_choose_the_columns() {
    assert_all_give(
        "40718253,$K,Hall",
        &[
            "Customer ID,Order number,Meter number,AES key,Location\n700412,88120,40718253,$K,Hall",
            "Kundennummer;Lfd. Nr.;Einbauort;Geräte-Nr.;Funkschlüssel\n70041200;1;Hall;40718253;$K",
            "AES-Schluessel\tAuftragsnr\tSeriennummer\tBezeichnung\n$K\t88120001\t40718253\tHall",
            "ID,Meter type,Serial No,Key index,Master key,Encryption key,Name\n1,21,40718253,0,$K0,$K,Hall",
            "Meter,Unit ID,Key,Name\nWater,40718253,$K,Hall",
            "Zählernummer;Funkadresse;Key;Raum\n8ABC3340718253;40718253;$K;Hall",
            "CustomerDeviceNumber,SerialNumber,DEK,Name\n55010001,40718253,$K,Hall",
            "Mieter, Vorname;Zähler;Schlüssel;Standort\nMüller, Anna;40718253;$K;Hall",
            "Kunde;Zähler;Schlüssel;Datum;Einbauort\n700412;40.718.253;$K;12.04.2026;Hall\nSumme;40718253;;;",
            "Adresse;Key;Device name;Gerätetyp\n40718253;$K;Hall;21",
            "Zählerstand;Zählernummer;Key;Name\n123456;40718253;$K;Hall",
            "Einbauort;Gerätenummer;Funkschlüssel;Status\nHall;4,0718253E+07;$K;checked",
            "id,key,Tenant,Location\n40718253,$K,Hall,Ground floor",
            "| id | key | name |\n|---|---|---|\n| 40718253 | $K | Hall |",
        ],
    );
}

#[test]
fn headings_that_leave_it_open_are_named() {
    let error = parse("Customer ID,Order number,AES key\n700412,40718253,$K").unwrap_err();
    assert!(error.starts_with("line 2: none of the columns `Customer ID`, `Order number`, `AES key`"), "{error}");
    let cases = [
        ("Meter number,Serial number,Key\n11111111,40718253,$K", "`Serial number`, and not from `Meter number`"),
        ("id,Key 1,Key 2\n40718253,$K,FF0102030405060708090A0B0C0D0E0F", "`Key 1`, and not from `Key 2`"),
        ("Adresse,Key,Room no\n40718253,$K,12", "Until then `Adresse` is taken"),
        ("Customer ID,Key\n40718253,$K", "none of the columns `Customer ID`, `Key`"),
    ];
    for (text, warning) in cases {
        assert!(parse(text).unwrap().key(0x4071_8253).is_some_and(|key| key.bytes()[0] == 0), "{text}");
        assert!(matches!(&warnings(text)[..], [only] if only.contains(warning)), "{text}");
    }
    // A slip in the first id does not hand the choice to another column.
    assert!(parse("Unit ID,Key,Meter number\n700412,$K,4071825O").unwrap_err().starts_with("line 2: expected"));
}

#[test]
fn titles_and_remarks_are_passed_over() {
    assert_all_give(
        "40718253,$K,Back hall",
        &[
            "Keys for order 2026-0412-77310-0042\n40718253,$K,Back hall",
            "20260412,Key delivery\n2026\nid,key,name\n40718253,$K,Back hall\n\nTotal,1 meter",
            "Write NOKEY if there is none\n40718253,$K,Back hall",
            "Funkschlüssel;Geräte\n40718253;$K;Back hall",
            "\"Keys of\r\n12 April\"\r\n\"Meter\nnumber\",key,name\r\n40718253,$K,\"Back\r\nhall\"\r\n",
            "name,id,key\n\"Back\nhall\",40718253,$K",
        ],
    );
    // A stray quote swallows no meter.
    assert_all_give("1,$K,a\n2,NOKEY,b\n33333,NOKEY,c", &["1,$K,\"a\n2,NOKEY,\"b\n33333,NOKEY,c\""]);
}

#[test]
fn without_headings_a_clear_row_may_have_any_order() {
    assert_all_give(
        "40718253,$K,Flat 3",
        &[
            "8 SIM33 4071 8253,$K,Flat 3",
            "8sim3340718253;$K;Flat 3",
            "8 SIM 33 40718253 $K Flat 3",
            "Flat 3,40718253,$K",
            "Flat 3 40718253 $K",
            "40718253,Flat 3,$K",
            "$K,40718253,Flat 3",
        ],
    );
    assert_all_give("40718255,NOKEY,Shed", &["Shed 40718255 NOKEY", "Shed,40718255,nokey", "40718255,,Shed"]);
}

#[test]
fn meter_files_of_wmbusmeters_are_read() {
    assert_all_give(
        "40718253,$K,Hall #1\n2,NOKEY,Shed\n3,NOKEY,Shed",
        &["# two\nname=Hall #1\r\ndriver=auto\nid=40718253.M=SIM.V=33.T=07\nkey = $K\n\nname=Shed\nid=2,3,!4\nkey=\n"],
    );
    assert!(warnings("id=4071*\nkey=$K")[0].contains("line 1 is left out"));
    assert!(parse("id=1\nkey=12").unwrap_err().starts_with("line 2: the key has 2"));
}

#[test]
fn a_key_of_eight_bytes_is_kept_twice() {
    let texts = ["1,0123456789ABCDEF,Hall", "1 0123456789abcdef Hall", "key;id;name\n01 23 45 67 89 AB CD EF;1;Hall"];
    assert_all_give("1,0123456789ABCDEF0123456789ABCDEF,Hall", &texts);
    assert_all_give("1,$K,Hall", &["1 0001020304050607 08090A0B0C0D0E0F Hall"]);
}

#[test]
fn a_bad_line_is_named_with_its_cause_and_never_quoted() {
    let cases = [
        (format!("12345678{KEY}"), "id and the key joined"),
        (format!("12345678,{}", &KEY[1..]), "has 31 hex digits"),
        (format!("12345678 {} {}", &KEY[..16], &KEY[17..]), "has 31 hex digits"),
        (format!("12345678,{},{}", &KEY[..16], &KEY[16..]), "has 16 hex digits"),
        (format!("12345678,{}", KEY.replacen('0', "O", 1)), "character 1 of the key"),
        ("12345678,1.02E+30".into(), "rounded"),
        ("12345678".into(), "key is missing"),
        ("1234567O,$K,20260412".into(), "expected a meter's id"),
        ("Shed 1234567O NOKEY".into(), "expected a meter's id"),
        ("700412,12345678,$K".into(), "several numbers"),
        ("1".repeat(5000), "longer than"),
    ];
    for (line, cause) in cases {
        for (text, place) in
            [(format!("11111111,$K\n{line}"), "line 2: "), (format!("{line}\n11111111,$K"), "line 1: ")]
        {
            let error = parse(&text).unwrap_err();
            assert!(
                error.starts_with(place) && error.contains(cause) && !error.contains(&KEY[4..12]),
                "{line}: {error}"
            );
        }
    }
    assert!(parse("1,$K\n1,NOKEY").unwrap_err().contains("different key"));
}

#[test]
fn a_key_cannot_be_printed_or_become_a_name() {
    let keys = parse("12345678,$K,$K").unwrap();
    assert!(keys.name(0x1234_5678).is_none() && format!("{keys:?}").contains("hidden"));
}

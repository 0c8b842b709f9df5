//! Noto Sans, embedded with only the glyphs that are used, and with their meaning, so that text can be searched.

use std::collections::BTreeMap;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Filter, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use ttf_parser::{Face, GlyphId};

use crate::document::deflate;

const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

pub struct Font {
    name: &'static str,
    data: &'static [u8],
    face: Face<'static>,
    used: GlyphRemapper,
    letters: BTreeMap<u16, char>,
}

impl Font {
    /// Regular, then bold.
    pub fn both() -> [Self; 2] {
        [("AAAAAA+NotoSans", notosans::REGULAR_TTF), ("AAAAAB+NotoSans-Bold", notosans::BOLD_TTF)].map(
            |(name, data)| {
                let face = Face::parse(data, 0).expect("the built-in font is valid");
                Self { name, data, face, used: GlyphRemapper::new(), letters: BTreeMap::new() }
            },
        )
    }

    fn glyph(&self, letter: char) -> GlyphId {
        self.face.glyph_index(if letter.is_control() { ' ' } else { letter }).unwrap_or_default()
    }

    fn advance_em(&self, glyph: GlyphId) -> f32 {
        f32::from(self.face.glyph_hor_advance(glyph).unwrap_or(0)) / f32::from(self.face.units_per_em())
    }

    pub fn width_em(&self, text: &str) -> f32 {
        text.chars().map(|letter| self.advance_em(self.glyph(letter))).sum()
    }

    /// Two bytes for each glyph.
    pub fn encode(&mut self, text: &str) -> Vec<u8> {
        let code = |letter: char| {
            let code = self.used.remap(self.glyph(letter).0);
            self.letters.entry(code).or_insert(if letter.is_control() { ' ' } else { letter });
            code.to_be_bytes()
        };
        text.chars().flat_map(code).collect()
    }

    pub fn embed(&self, pdf: &mut Pdf, id: Ref, next_id: &mut Ref) {
        let [glyphs, descriptor, meanings, file] = [(); 4].map(|()| next_id.bump());
        let name = Name(self.name.as_bytes());
        pdf.type0_font(id)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(meanings);
        let widths = self.used.remapped_gids().map(|glyph| 1000.0 * self.advance_em(GlyphId(glyph)));
        (pdf.cid_font(glyphs).subtype(CidFontType::Type2).base_font(name).system_info(IDENTITY))
            .font_descriptor(descriptor)
            .cid_to_gid_map_predefined(Name(b"Identity"))
            .widths()
            .consecutive(0, widths);
        let scaled = |units: i16| 1000.0 * f32::from(units) / f32::from(self.face.units_per_em());
        let bounds = self.face.global_bounding_box();
        (pdf.font_descriptor(descriptor).name(name).flags(FontFlags::SYMBOLIC).italic_angle(0.0).stem_v(80.0))
            .bbox(Rect::new(scaled(bounds.x_min), scaled(bounds.y_min), scaled(bounds.x_max), scaled(bounds.y_max)))
            .ascent(scaled(self.face.ascender()))
            .descent(scaled(self.face.descender()))
            .cap_height(scaled(self.face.capital_height().unwrap_or(self.face.ascender())))
            .font_file2(file);
        let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
        self.letters.iter().filter(|(code, _)| **code != 0).for_each(|(&code, &letter)| map.pair(code, letter));
        pdf.cmap(meanings, &map.finish());
        let subset = subsetter::subset(self.data, 0, &self.used).expect("the built-in font can be subset");
        pdf.stream(file, &deflate(&subset)).filter(Filter::FlateDecode);
    }
}

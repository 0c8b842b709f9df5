//! Which of the processor's vector instructions the hot loops use. For Isoline's own crates.

use std::sync::LazyLock;

use fearless_simd::Level;
pub use fearless_simd::{Simd, dispatch};

/// `ISOLINE_PLAIN` turns off the fast paths that depend on the machine, to test and measure them.
pub fn is_plain_wanted() -> bool {
    std::env::var_os("ISOLINE_PLAIN").is_some()
}

#[inline]
pub fn level() -> Level {
    static LEVEL: LazyLock<Level> = LazyLock::new(|| if is_plain_wanted() { Level::baseline() } else { Level::new() });
    *LEVEL
}

/// Compiles an expression for AVX2 and for SSE2, and runs the one for [`level`]. Each further set would take minutes
/// to build.
#[cfg(target_arch = "x86_64")]
#[doc(hidden)]
#[macro_export]
macro_rules! with_vectors {
    (@on $token:ident, $simd:pat => $work:expr) => {{
        let $simd = $token;
        $crate::vectors::Simd::vectorize($token, #[inline(always)] || $work)
    }};
    ($simd:pat => $work:expr) => {
        match $crate::vectors::level().as_avx2() {
            Some(wide) => $crate::with_vectors!(@on wide, $simd => $work),
            None => {
                let plain = $crate::vectors::level().as_sse2().expect("every x86-64 has SSE2");
                $crate::with_vectors!(@on plain, $simd => $work)
            }
        }
    };
}

#[cfg(not(target_arch = "x86_64"))]
#[doc(hidden)]
#[macro_export]
macro_rules! with_vectors {
    ($simd:pat => $work:expr) => {
        $crate::vectors::dispatch!($crate::vectors::level(), $simd => $work)
    };
}

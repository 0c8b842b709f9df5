//! Named features, and the header that ties a network's weights to them.
//!
//! A network's input is a struct that [`feature_list!`] declares. Its weights begin with a header of text that lists
//! the fields in order, so weights that were fitted to another list do not load.

/// A number, an array of them, or a struct of such lists.
pub trait FeatureList {
    const COUNT: usize;

    /// Appends a line for each field, under this `name`.
    fn describe(name: &str, out: &mut String);

    /// Fills `out`, which has room for exactly [`COUNT`](Self::COUNT) values.
    fn write(&self, out: &mut [f32]);

    /// The reverse of [`write`](Self::write).
    fn read(values: &[f32]) -> Self;

    #[inline(always)]
    fn from_array<const N: usize>(values: [f32; N]) -> Self
    where
        Self: Sized,
    {
        const { assert!(N == Self::COUNT) };
        Self::read(&values)
    }

    /// The values in order. `N` must be [`COUNT`](Self::COUNT).
    #[inline(always)]
    fn to_array<const N: usize>(&self) -> [f32; N] {
        const { assert!(N == Self::COUNT) };
        let mut values = [0.0; N];
        self.write(&mut values);
        values
    }
}

impl FeatureList for f32 {
    const COUNT: usize = 1;

    fn describe(name: &str, out: &mut String) {
        *out += &format!("{name}\n");
    }

    #[inline(always)]
    fn write(&self, out: &mut [f32]) {
        out[0] = *self;
    }

    #[inline(always)]
    fn read(values: &[f32]) -> Self {
        values[0]
    }
}

impl<T: FeatureList, const N: usize> FeatureList for [T; N] {
    const COUNT: usize = N * T::COUNT;

    fn describe(name: &str, out: &mut String) {
        T::describe(&format!("{name}[{N}]"), out);
    }

    #[inline(always)]
    fn write(&self, out: &mut [f32]) {
        for (part, out) in self.iter().zip(out.chunks_exact_mut(T::COUNT)) {
            part.write(out);
        }
    }

    #[inline(always)]
    fn read(values: &[f32]) -> Self {
        std::array::from_fn(|index| T::read(&values[index * T::COUNT..]))
    }
}

/// Declares a struct of features, whose fields are numbers, arrays or other such structs.
macro_rules! feature_list {
    ($(#[$about:meta])* $visibility:vis struct $name:ident { $($(#[$note:meta])* $field:ident: $kind:ty,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug)]
        $visibility struct $name {
            $($(#[$note])* pub $field: $kind,)*
        }

        impl $crate::features::FeatureList for $name {
            const COUNT: usize = 0 $(+ <$kind as $crate::features::FeatureList>::COUNT)*;

            fn describe(name: &str, out: &mut String) {
                $(<$kind as $crate::features::FeatureList>::describe(&format!("{name}.{}", stringify!($field)), out);)*
            }

            #[inline(always)]
            fn write(&self, out: &mut [f32]) {
                let mut rest = out;
                $(
                    let own;
                    (own, rest) = rest.split_at_mut(<$kind as $crate::features::FeatureList>::COUNT);
                    $crate::features::FeatureList::write(&self.$field, own);
                )*
                debug_assert!(rest.is_empty());
            }

            #[inline(always)]
            fn read(values: &[f32]) -> Self {
                let mut taken = 0;
                let mut next = |count: usize| {
                    taken += count;
                    &values[taken - count..]
                };
                Self { $($field: $crate::features::FeatureList::read(next(<$kind as $crate::features::FeatureList>::COUNT)),)* }
            }
        }
    };
}
pub(crate) use feature_list;

/// The header of the network with this `name`, whose layers have these `sizes` from its input to its output.
pub fn header<F: FeatureList>(name: &str, sizes: &[usize]) -> String {
    let sizes: Vec<_> = sizes.iter().map(usize::to_string).collect();
    let mut header = format!("isoline weights 1\nlayers {}\n", sizes.join(" "));
    F::describe(name, &mut header);
    header + "\n"
}

/// The numbers that follow the `header`, or `None` if the weights begin with another.
pub fn weights_after<'a>(header: &str, weights: &'a [u8]) -> Option<impl Iterator<Item = f32> + use<'a>> {
    let (numbers, rest) = weights.strip_prefix(header.as_bytes())?.as_chunks();
    rest.is_empty().then(|| numbers.iter().map(|&number| f32::from_le_bytes(number)))
}

#[cfg(test)]
mod tests {
    use super::*;

    feature_list! {
        struct Fitted {
            width: f32,
            shape: [f32; 2],
        }
    }
    feature_list! {
        struct Reordered {
            shape: [f32; 2],
            width: f32,
        }
    }

    #[test]
    fn weights_load_only_for_the_list_that_they_were_fitted_to() {
        assert_eq!(Fitted { width: 1.0, shape: [2.0, 3.0] }.to_array(), [1.0, 2.0, 3.0]);
        assert_eq!(Fitted::from_array([1.0, 2.0, 3.0]).shape, [2.0, 3.0]);
        assert_eq!(Reordered { width: 1.0, shape: [2.0, 3.0] }.to_array(), [2.0, 3.0, 1.0]);
        let weights = [header::<Fitted>("test", &[3, 1]).as_bytes(), &0.5f32.to_le_bytes()].concat();
        assert!(weights_after(&header::<Fitted>("test", &[3, 1]), &weights).unwrap().eq([0.5]));
        assert!(weights_after(&header::<Reordered>("test", &[3, 1]), &weights).is_none());
        assert!(weights_after(&header::<Fitted>("test", &[3, 2]), &weights).is_none());
    }
}

//! `Debug` for public types whose fields are too large, or too secret, to print.

/// Implements `Debug` as the type's name and one field: `brief_debug!(Type, |it| name: it.name())`.
macro_rules! brief_debug {
    ($name:ident $(<$parameter:tt>)?, |$it:ident| $field:ident: $value:expr) => {
        impl$(<$parameter>)? std::fmt::Debug for $name$(<$parameter>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let ($it, mut shown) = (self, f.debug_struct(stringify!($name)));
                shown.field(stringify!($field), &$value).finish_non_exhaustive()
            }
        }
    };
}

pub(crate) use brief_debug;

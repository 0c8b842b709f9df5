pub(crate) mod fibrillation;

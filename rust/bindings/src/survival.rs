//! Kaplan-Meier, Nelson-Aalen and the log-rank test.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::data::risk_table::Risk;
    use lifeband_core::error::same_length;
    use lifeband_core::inference::beta::Tail;
    use lifeband_core::parallel::map_pair;
    use lifeband_core::survival::area::{self, Area};
    use lifeband_core::survival::beta_product::BetaProduct;
    use lifeband_core::survival::estimators::{self, Column};
    use lifeband_core::survival::incidence::{self, Failures};
    use lifeband_core::survival::log_rank::Histories;
    use lifeband_core::survival::thinnest;
    use numpy::IntoPyArray;
    use pyo3::prelude::*;

    use crate::convert::{
        Array, Floats, NewFloats, RiskColumns, check_room_for, detached, optional, to_python,
        written,
    };
    use crate::long_work::interruptible;

    type Columns<'py> = (NewFloats<'py>, NewFloats<'py>);

    /// A step function and the variance of its cumulative hazard.
    fn steps<'py>(
        py: Python<'py>,
        table: &RiskColumns<'py>,
        [value, variance]: [Column; 2],
    ) -> PyResult<Columns<'py>> {
        let risk = table.risk()?;
        let rows = risk.time.len();
        let columns = written(py, [rows; 2], |[values, variances]| {
            let jobs = [(value, values), (variance, variances)];
            map_pair(rows, jobs, |(column, cells)| column(risk, cells));
        });
        columns.map(Into::into)
    }

    #[pyfunction]
    fn kaplan_meier<'py>(py: Python<'py>, table: RiskColumns<'py>) -> PyResult<Columns<'py>> {
        steps(
            py,
            &table,
            [estimators::kaplan_meier, estimators::greenwood],
        )
    }

    #[pyfunction]
    fn nelson_aalen<'py>(py: Python<'py>, table: RiskColumns<'py>) -> PyResult<Columns<'py>> {
        steps(
            py,
            &table,
            [estimators::nelson_aalen, estimators::nelson_aalen_variance],
        )
    }

    /// A risk table, whether it has entries, and its thinnest risk sets if any entry is late.
    type Products<'py> = (RiskColumns<'py>, bool, Option<Floats<'py>>);

    fn beta_product<'a>(
        (table, entered, thinnest): &'a Products<'_>,
        (chance, normal): (f64, f64),
        mid_p: bool,
    ) -> PyResult<BetaProduct<'a>> {
        let (risk, thinnest) = (table.risk()?, optional(thinnest)?);
        let rows = risk.time.len();
        same_length(&[rows, rows.max(1), thinnest.map_or(rows, <[_]>::len)]).map_err(to_python)?;
        Ok(BetaProduct::new(
            risk,
            *entered,
            thinnest,
            Tail { chance, normal },
            mid_p,
        ))
    }

    #[pyfunction]
    fn beta_product_limits<'py>(
        py: Python<'py>,
        of: Products<'py>,
        t: Floats<'py>,
        tail: (f64, f64),
        mid_p: bool,
        just_after: bool,
    ) -> PyResult<Columns<'py>> {
        let (mut product, t) = (beta_product(&of, tail, mid_p)?, t.as_slice()?);
        check_room_for(t.len()).map_err(to_python)?;
        written(py, [t.len(); 2], |cells| {
            product.limits(t, just_after, cells)
        })
        .map(Into::into)
    }

    #[pyfunction]
    fn beta_product_life(
        py: Python<'_>,
        of: Products<'_>,
        p: f64,
        tail: (f64, f64),
        mid_p: bool,
    ) -> PyResult<(f64, f64)> {
        let mut product = beta_product(&of, tail, mid_p)?;
        detached(py, 0, || Ok(product.life_limits(p).into()))
    }

    /// The mean and variance of the product after each of these numbers of rows.
    #[pyfunction]
    fn beta_product_moments<'py>(
        py: Python<'py>,
        of: Products<'py>,
        through: Array<'py, usize>,
    ) -> PyResult<Columns<'py>> {
        let (mut product, through) = (beta_product(&of, (0.5, 0.0), false)?, through.as_slice()?);
        let found = detached(py, through.len(), || Ok(product.products(through)))?;
        let moments = found
            .iter()
            .map(|own| (own.mean, own.mean * own.mean * own.scatter));
        let (mean, variance): (Vec<_>, Vec<_>) = moments.unzip();
        Ok((mean.into_pyarray(py), variance.into_pyarray(py)))
    }

    /// The rate after each row is that of `failures`.
    #[pyfunction]
    fn thinnest_risk_sets<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        failures: Floats<'py>,
    ) -> PyResult<NewFloats<'py>> {
        let (risk, failures) = (table.risk()?, failures.as_slice()?);
        let work = || {
            Ok(thinnest::thinnest_risk_sets(Risk::new(
                risk.time,
                failures,
                risk.at_risk,
            )?))
        };
        Ok(detached(py, failures.len(), work)?.into_pyarray(py))
    }

    /// The fields of an `Area` and, if `by_row`, the area at stake after each row.
    #[pyfunction]
    fn step_area<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        curve: [Floats<'py>; 2],
        limit: f64,
        scale: Option<f64>,
        by_row: bool,
    ) -> PyResult<([f64; 7], NewFloats<'py>)> {
        let (risk, curve) = (table.risk()?, [curve[0].as_slice()?, curve[1].as_slice()?]);
        let mut at_stake = vec![0.0; if by_row { risk.time.len() } else { 0 }];
        let keep = |row: usize, later: f64| at_stake.get_mut(row).map_or((), |own| *own = later);
        let found = detached(py, 0, || area::area(risk, curve, limit, scale, keep))?;
        let Area {
            area,
            variance,
            second,
            third,
            most_at_stake,
            first_at_stake,
            longest,
        } = found;
        let fields = [
            area,
            variance,
            second,
            third,
            most_at_stake,
            first_at_stake,
            longest,
        ];
        Ok((fields, at_stake.into_pyarray(py)))
    }

    #[pyfunction]
    fn aalen_johansen<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        ages: Floats<'py>,
        count: Option<Floats<'py>>,
    ) -> PyResult<[NewFloats<'py>; 4]> {
        let (risk, ages, count) = (table.risk()?, ages.as_slice()?, optional(&count)?);
        let work = || incidence::aalen_johansen(risk, Failures { ages, count });
        Ok(detached(py, ages.len(), work)?.map(|column| column.into_pyarray(py)))
    }

    #[pyfunction]
    fn dirichlet_product<'py>(
        py: Python<'py>,
        table: RiskColumns<'py>,
        ages: Floats<'py>,
        count: Option<Floats<'py>>,
    ) -> PyResult<[NewFloats<'py>; 3]> {
        let (risk, ages, count) = (table.risk()?, ages.as_slice()?, optional(&count)?);
        let work = || incidence::dirichlet_product(risk, Failures { ages, count });
        Ok(detached(py, ages.len(), work)?.map(|column| column.into_pyarray(py)))
    }

    #[pyfunction]
    fn log_rank_p_value(
        py: Python<'_>,
        at_risk: Floats<'_>,
        failures: Floats<'_>,
        groups: usize,
        seen: f64,
        most: usize,
    ) -> PyResult<f64> {
        let (at_risk, failures) = (at_risk.as_slice()?, failures.as_slice()?);
        interruptible(py, at_risk.len(), |cancel| {
            Histories::new(at_risk, failures, groups)?.p_value(seen, most, cancel)
        })
    }
}

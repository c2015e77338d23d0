"""Classical solutions, as plain functions of arrays. Any consistent units will do."""

from fem_seepage.analytic.boussinesq import Boussinesq, WaterTable
from fem_seepage.analytic.capillary import Fringe, aeration_height, fringe, height_at_rest
from fem_seepage.analytic.confined import conductivity_across_layers, conductivity_along_layers, flow_net_discharge, fragments, isotropic_equivalent, pavlovsky, pile_exit_gradient, refracted_angle, theis, thiem
from fem_seepage.analytic.falling import bouwer_van_schilfgaarde, de_zeeuw_hellinga, glover, glover_dumm, glover_on_base, reaction_factor, sew30, van_schilfgaarde
from fem_seepage.analytic.gardner import gardner_column, srivastava_yeh, tracy
from fem_seepage.analytic.non_darcy import dupuit_nonlinear, forchheimer_gradient, forchheimer_well, izbash_gradient, izbash_well
from fem_seepage.analytic.ponded import ditch_over_gravel, kirkham_ponded, perforated_pipe_radius, single_drain
from fem_seepage.analytic.steady_drainage import dagan, donnan, equivalent_depth, ernst, ernst_below_cover, ernst_geometry_factor, ernst_subirrigation, hooghoudt, hooghoudt_moody, kirkham, kirkham_1961, moody_depth
from fem_seepage.analytic.unconfined import dupuit, dupuit_water_table, dupuit_well, kozeny_water_table, polubarinova_kochina, sloping_base

__all__ = ['Boussinesq', 'Fringe', 'WaterTable', 'aeration_height', 'bouwer_van_schilfgaarde', 'conductivity_across_layers', 'conductivity_along_layers', 'dagan', 'de_zeeuw_hellinga', 'ditch_over_gravel', 'donnan', 'dupuit', 'dupuit_nonlinear', 'dupuit_water_table', 'dupuit_well', 'equivalent_depth', 'ernst', 'ernst_below_cover', 'ernst_geometry_factor', 'ernst_subirrigation', 'flow_net_discharge', 'forchheimer_gradient', 'forchheimer_well', 'fragments', 'fringe', 'gardner_column', 'glover', 'glover_dumm', 'glover_on_base', 'height_at_rest', 'hooghoudt', 'hooghoudt_moody', 'isotropic_equivalent', 'izbash_gradient', 'izbash_well', 'kirkham', 'kirkham_1961', 'kirkham_ponded', 'kozeny_water_table', 'moody_depth', 'pavlovsky', 'perforated_pipe_radius', 'pile_exit_gradient', 'polubarinova_kochina', 'reaction_factor', 'refracted_angle', 'sew30', 'single_drain', 'sloping_base', 'srivastava_yeh', 'theis', 'thiem', 'tracy', 'van_schilfgaarde']

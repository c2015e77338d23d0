<?xml version="1.0"?>
{#- Density, viscosity and gravity are 1, so that pressure is pressure head, in metres and days. -#}
{%- macro constant(name, value) %}<property><name>{{ name }}</name><type>Constant</type><value>{{ value }}</value></property>{% endmacro %}
{%- set soil %}
  <residual_liquid_saturation>{{ 0.078 / 0.43 }}</residual_liquid_saturation>
  <residual_gas_saturation>0</residual_gas_saturation>
  <exponent>{{ 1 - 1 / 1.56 }}</exponent>
{%- endset %}
<OpenGeoSysProject>
  <meshes>
    <mesh>soil.vtu</mesh>
    {% for _ in values %}<mesh>fixed{{ loop.index0 }}.vtu</mesh>{% endfor %}
  </meshes>
  <processes><process>
    <name>flow</name>
    <type>{{ "RICHARDS_FLOW" if richards else "LIQUID_FLOW" }}</type>
    <integration_order>2</integration_order>
    <process_variables><process_variable>pressure</process_variable></process_variables>
    <specific_body_force>0 {{ -1 if richards else 0 }}</specific_body_force>
    {% if richards %}<mass_lumping>true</mass_lumping>{% endif %}
  </process></processes>
  <media><medium id="0">
    <phases><phase><type>AqueousLiquid</type>
      <properties>{{ constant("density", 1) }}{{ constant("viscosity", 1) }}</properties>
    </phase></phases>
    <properties>
      {{ constant("reference_temperature", 293) }}
      {{ constant("permeability", 0.2496 if richards else 1) }}{{ constant("porosity", 0.43) }}{{ constant("storage", 0) }}
      <property><name>saturation</name><type>SaturationVanGenuchten</type>{{ soil }}<p_b>{{ 1 / 3.6 }}</p_b></property>
      <property>
        <name>relative_permeability</name><type>RelativePermeabilityVanGenuchten</type>{{ soil }}
        <minimum_relative_permeability_liquid>1e-12</minimum_relative_permeability_liquid>
      </property>
    </properties>
  </medium></media>
  <time_loop>
    <processes><process ref="flow">
      <nonlinear_solver>picard</nonlinear_solver>
      <convergence_criterion><type>DeltaX</type><norm_type>INFINITY_N</norm_type><abstol>1e-2</abstol></convergence_criterion>
      <time_discretization><type>BackwardEuler</type></time_discretization>
      <time_stepping>
        {% if richards %}
        <type>FixedTimeStepping</type><t_initial>0</t_initial><t_end>0.25</t_end>
        <timesteps>{% for step in steps %}<pair><repeat>1</repeat><delta_t>{{ step }}</delta_t></pair>{% endfor %}</timesteps>
        {% else %}<type>SingleStep</type>{% endif %}
      </time_stepping>
    </process></processes>
    <output>
      <type>VTK</type><prefix>out</prefix><suffix>_{:timestep}</suffix><data_mode>Binary</data_mode>
      <timesteps><pair><repeat>1</repeat><each_steps>1000000</each_steps></pair></timesteps>
      <variables/>
    </output>
  </time_loop>
  <parameters>
    <parameter><name>initial</name><type>Constant</type><value>-2</value></parameter>
    {% for value in values %}
    <parameter><name>fixed{{ loop.index0 }}</name><type>Constant</type><value>{{ value }}</value></parameter>
    {% endfor %}
  </parameters>
  <process_variables><process_variable>
    <name>pressure</name><components>1</components><order>{{ 1 if richards else 2 }}</order>
    <initial_condition>initial</initial_condition>
    <boundary_conditions>
      {% for _ in values %}
      <boundary_condition><mesh>fixed{{ loop.index0 }}</mesh><type>Dirichlet</type><parameter>fixed{{ loop.index0 }}</parameter></boundary_condition>
      {% endfor %}
    </boundary_conditions>
  </process_variable></process_variables>
  <nonlinear_solvers><nonlinear_solver>
    <name>picard</name><type>Picard</type><max_iter>100</max_iter><linear_solver>direct</linear_solver>
  </nonlinear_solver></nonlinear_solvers>
  <linear_solvers><linear_solver>
    <name>direct</name><eigen><solver_type>SparseLU</solver_type></eigen>
  </linear_solver></linear_solvers>
</OpenGeoSysProject>

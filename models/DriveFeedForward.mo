model DriveFeedForward "Feed-forward for an elastic drive, by running its model backwards"
  model Drive "Motor and load, coupled by a spring that stiffens as it twists"
    parameter Real J_motor(unit="kg.m2") = 0.1 "Inertia of the motor";
    parameter Real J_load(unit="kg.m2") = 0.4 "Inertia of the load";
    parameter Real c(unit="N.m/rad") = 10 "Stiffness at small twist";
    parameter Real c3(unit="N.m/rad3") = 100 "Stiffening";
    parameter Real d(unit="N.m.s/rad") = 0.5 "Friction of the load";

    Real torque(unit="N.m") "Torque of the motor";
    Real phi_motor(unit="rad") "Angle of the motor";
    Real w_motor(unit="rad/s") "Speed of the motor";
    Real phi_load(unit="rad") "Angle of the load";
    Real w_load(unit="rad/s") "Speed of the load";
    Real twist(unit="rad", start=0) "Twist of the spring";
    Real spring(unit="N.m") "Torque in the spring";
  equation
    der(phi_motor) = w_motor;
    der(phi_load) = w_load;
    twist = phi_motor - phi_load;
    spring = c*twist + c3*twist^3;
    J_motor*der(w_motor) = torque - spring;
    J_load*der(w_load) = spring - d*w_load;
  end Drive;

  parameter Real target(unit="rad") = 1 "Angle that the load is to reach";

  Filters.Inverse.Reference filter "Smooths the step, so that the drive can follow it";
  Drive inverse "Its load angle is given, and its torque is solved for";
  // OpenModelica reduces the index reliably only if it has no states left to choose.
  Drive plant(
    phi_motor(start=0, fixed=true, stateSelect=StateSelect.always),
    w_motor(start=0, fixed=true, stateSelect=StateSelect.always),
    phi_load(start=0, fixed=true, stateSelect=StateSelect.always),
    w_load(start=0, fixed=true, stateSelect=StateSelect.always)) "The same drive, run forwards";
equation
  filter.u = target;
  inverse.phi_load = filter.y;
  plant.torque = inverse.torque;
  annotation (uses(Filters(version="1.0.0")), experiment(StopTime=1.5, Tolerance=1e-8));
end DriveFeedForward;

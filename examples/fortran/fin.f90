! Heat flow per metre of a straight fin with an insulated tip, 50 K above air with a film coefficient of 40 W/m2K.
program fin_heat
    implicit none
    double precision :: length, thickness, conductivity, m
    namelist /fin/ length, thickness, conductivity

    read (*, nml=fin)
    m = sqrt(2 * 40 / (conductivity * thickness))
    write (*, '(A, D24.15)') 'HEAT FLOW', 50 * conductivity * thickness * m * tanh(m * length)
    open (10, file='fin.out')
    write (10, '(2A24)') 'EFFICIENCY', 'SECTION'
    write (10, '(2D24.15)') tanh(m * length) / (m * length), length * thickness
end program
